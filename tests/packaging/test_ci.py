"""The rule that CI allows no skip, on one core and on several."""

import os
import shutil
import subprocess
import sys

import pytest

from support import ROOT


@pytest.mark.slow
@pytest.mark.parametrize(("ci", "workers", "status"), [("true", 0, 1), ("true", 1, 1), ("", 1, 0)])
def test_a_skip_fails_the_run_only_in_ci(tmp_path, ci, workers, status):
    for name in ("conftest.py", "support.py"):
        shutil.copy(ROOT / "tests" / name, tmp_path)
    tests = "from support import tool\ndef test_runs(): pass\ndef test_skips(): tool('no-such')"
    (tmp_path / "test_two.py").write_text(tests)
    command = [sys.executable, "-m", "pytest", "-n", str(workers)]
    environment = {**os.environ, "CI": ci}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert "1 passed, 1 skipped" in done.stdout and done.returncode == status
