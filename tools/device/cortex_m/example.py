"""Builds the Cortex-M4 example as its CMakeLists.txt says, and runs it under QEMU."""

import contextlib
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from device import kernel

SOURCE = kernel.NATIVE / "examples" / "cortex-m4"
QEMU = ["qemu-system-arm", "-M", "mps2-an386", "-display", "none", "-monitor", "none"]
QEMU += ["-nic", "none"]


def build(folder: Path, map_data: bytes, dialect: str, gnss: bool = True) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "area.map").write_bytes(map_data)
    options = [f"-DMAP={folder / 'area.map'}", f"-DDIALECT={dialect}"]
    options.append(f"-DSPOTFIX_NO_GNSS={not gnss}")
    kernel.cmake(SOURCE, folder, *options, "-DCMAKE_COMPILE_WARNING_AS_ERROR=ON")
    return folder / "firmware.elf"


def stack_bytes(image: Path) -> int:
    """What the linker has set aside."""
    words = kernel.run("arm-none-eabi-size", "-A", image).split()
    return int(words[words.index(".stack") + 1])


@contextlib.contextmanager
def running(image: Path, modem_port: str) -> Iterator[IO[str]]:
    """The NMEA that it writes, with a modem on its first UART."""
    uarts = ["-chardev", f"serial,id=modem,path={modem_port}", "-serial", "chardev:modem"]
    command = [*QEMU, *uarts, "-serial", "stdio", "-kernel", str(image)]
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True
    ) as qemu:
        try:
            assert qemu.stdout
            yield qemu.stdout
        finally:
            qemu.kill()
