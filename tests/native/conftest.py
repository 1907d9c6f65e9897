import functools
import platform

import pytest

from device import kernel, reader, samples
from support import tool

# What a Raspberry Pi 2 or later has. GCC keeps floats out of 32-bit NEON, which is not IEEE.
ARM32 = ["-march=armv7-a", "-mfpu=neon-vfpv4"]
# By name: the compiler, flags beyond those of an install, and the emulator.
BUILDS = {
    "host": ("gcc", [], None),
    "clang": ("clang", [], None),
    "scalar": ("gcc", ["-DSPOTFIX_SCALAR", "-fno-tree-vectorize"], None),
    "sanitized": ("gcc", ["-O1", *kernel.SANITIZERS], None),
    "aarch64": ("aarch64-linux-gnu-gcc", [], "qemu-aarch64"),
    "arm32": ("arm-linux-gnueabihf-gcc", ARM32, "qemu-arm"),
}


class Build:
    """The kernel as one compiler makes it."""

    def __init__(self, name, folder):
        compiler, flags, emulator = BUILDS[name]
        self.compiler, self.folder = tool(compiler), folder
        self.emulator = [tool(emulator)] if emulator else []
        self.flags = [*kernel.shipped_flags(), *flags, *(["-static"] if emulator else [])]
        self.objects = kernel.compile_kernel(self.compiler, self.flags, folder)

    def reader_objects(self):
        flags = [*self.flags, "-O1", "-ffreestanding"]
        return kernel.compile_kernel(self.compiler, flags, self.folder, kernel.MODEM_SOURCES)

    def program(self, source):
        """The command that runs a program of native/, linked with this kernel."""
        path = self.folder / source.replace("/", "-").removesuffix(".c")
        if not path.exists():
            inputs = [kernel.NATIVE / source, *self.objects, "-lm"]
            kernel.run(self.compiler, *kernel.COMMON_FLAGS, *self.flags, "-O1", *inputs, "-o", path)
        return [*self.emulator, path]


@pytest.fixture(scope="session")
def build(tmp_path_factory):
    if platform.system() != "Linux":
        pytest.skip("these builds need Linux's tools")
    return functools.cache(lambda name: Build(name, tmp_path_factory.mktemp(name)))


@pytest.fixture(scope="session")
def files(tmp_path_factory):
    """The paths of a sample's map and of its trip, whole or with outages."""

    @functools.cache
    def write(kind, outages=False):
        data, trip = samples.sample(kind)
        folder = tmp_path_factory.mktemp(kind)
        (folder / "map").write_bytes(data)
        (folder / "trip").write_bytes(
            kernel.trip_bytes(samples.with_outages(trip) if outages else trip)
        )
        return folder / "map", folder / "trip"

    return write


@pytest.fixture(scope="session")
def library(tmp_path_factory):
    """The C modem reader, to call from Python."""
    tool("cc")
    return reader.Library(tmp_path_factory.mktemp("reader"))
