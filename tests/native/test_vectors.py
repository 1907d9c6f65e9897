"""The hot loops are vector code, and every build gives the bits of the scalar one."""

import functools
import platform

import pytest

from device import kernel, samples
from device.vectors import operations_by_lanes
from spotfix import Scan, Step
from support import tool

pytestmark = pytest.mark.slow

FUSED, CELL, BAYES, HMM = range(4)
NO_OUTSIDERS, DISTANCE_LIKELIHOOD, NO_AVX2 = 1, 2, 4
# Method, flags and memory. In 16 KiB `hmm` follows only part of the map.
SETTINGS = [
    (FUSED, 0, 0),
    (FUSED, 0, 8192),
    (CELL, 0, 0),
    (BAYES, 0, 0),
    (BAYES, NO_OUTSIDERS, 0),
    (HMM, 0, 0),
    (HMM, DISTANCE_LIKELIHOOD, 0),
    (HMM, 0, 16384),
]


@pytest.fixture(scope="module")
def replay(build, files):
    @functools.cache
    def fixes(name, kind, method, flags, memory_bytes):
        program = build(name).program("tests/replay.c")
        return kernel.run(*program, *files(kind, True), method, flags, memory_bytes).splitlines()

    return fixes


@pytest.mark.parametrize("kind", samples.KINDS)
@pytest.mark.parametrize(
    ("name", "extra_flags"),
    [("host", 0), ("host", NO_AVX2), ("clang", 0), ("sanitized", 0), ("aarch64", 0), ("arm32", 0)],
)
def test_every_build_gives_the_bits_of_the_scalar_one(replay, name, extra_flags, kind):
    for method, flags, memory_bytes in SETTINGS:
        expected = replay("scalar", kind, method, flags, memory_bytes)
        assert len(set(expected)) > 3
        assert replay(name, kind, method, flags | extra_flags, memory_bytes) == expected


# The build, the emulated processor, and how many floats its vectors hold.
PROCESSORS = {
    "avx2": ("host", ["qemu-x86_64", "-cpu", "max"], 8),
    "sse": ("host", ["qemu-x86_64", "-cpu", "qemu64"], 4),
    "neon": ("aarch64", ["qemu-aarch64"], 4),
}
# `hmm` adds up what flows in from a spot's neighbours one by one.
LEAST_SHARE = {FUSED: 0.9, BAYES: 0.75, HMM: 0.5}


@pytest.mark.parametrize("processor", PROCESSORS)
@pytest.mark.parametrize(
    ("method", "steps"), [(FUSED, False), (FUSED, True), (BAYES, False), (HMM, False)]
)
def test_most_float_operations_run_in_vectors(build, files, tmp_path, processor, method, steps):
    name, (emulator, *model), lanes = PROCESSORS[processor]
    if name == "host" and platform.machine() != "x86_64":
        pytest.skip("needs a compiler for x86-64")
    kinds = (Scan, Step) if steps else Scan
    trip = [event for event in samples.sample("lte").trip if isinstance(event, kinds)]
    (tmp_path / "trip").write_bytes(kernel.trip_bytes(trip[:20]))
    program = build(name).program("tests/replay.c")[-1]
    command = [program, files("lte")[0], tmp_path / "trip", method, 0, 0]

    counts = operations_by_lanes([tool(emulator), *model], command)
    assert max(counts) == lanes
    assert counts[lanes] / counts.total() > LEAST_SHARE[method]
