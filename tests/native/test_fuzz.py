import re
import subprocess

import pytest

from device import fuzz
from support import tool

# A trip in one call is a loop over the calls that are fuzzed.
NOT_CALLED = {"spotfix_locate", "spotfix_error_text"}
# Copies for builds that do not inline them, as this one does.
INLINED = "exponential logarithm sine scramble lane_sum floor_int noise uniform count_ones"
NOT_CALLED |= {f"spotfix__{name}" for name in INLINED.split()}


@pytest.mark.slow
@pytest.mark.parametrize("target", fuzz.TARGETS)
def test_a_short_seeded_run_reaches_every_part_and_finds_nothing(tmp_path, target):
    tool("clang")
    tool("llvm-symbolizer")
    command = [*fuzz.prepare(target, tmp_path), "-seed=1", "-runs=3000", "-print_coverage=1"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-4000:]
    assert "Done 3000 runs" in done.stderr

    functions = re.findall(r"^(\w+)_FUNC: hits: \d+ edges: \S+ (spotfix_\w+)", done.stderr, re.M)
    assert len(functions) > 20
    assert {name for state, name in functions if state != "COVERED"} <= NOT_CALLED
