"""Which other programs have a serial port open, as far as Linux's /proc tells us."""

import contextlib
import glob
import os
import re
from pathlib import Path


def _has_other_end(pid: str, device: str) -> bool:
    """The program that made a pty often keeps our end open too, and does not read it."""
    for info in glob.glob(f"/proc/{pid}/fdinfo/*") if device.startswith("/dev/pts/") else ():
        with contextlib.suppress(OSError):
            if f"tty-index:\t{os.path.basename(device)}\n" in Path(info).read_text():
                return True
    return False


def _openers(device: str) -> set[str]:
    """Only root sees the files of other users' programs."""
    pids = set()
    for link in glob.glob("/proc/[0-9]*/fd/*"):
        with contextlib.suppress(OSError):
            if os.readlink(link) == device:
                pids.add(link.split("/")[2])
    return pids


def _lockers(device: str) -> set[str]:
    """Anybody sees who holds a lock, which is how our own service is found."""
    try:
        status, locks = os.stat(device), Path("/proc/locks").read_text()
    except OSError:
        return set()
    file = f"{os.major(status.st_dev):02x}:{os.minor(status.st_dev):02x}:{status.st_ino}"
    return set(re.findall(rf"FLOCK +\w+ +\w+ +(\d+) {file} ", locks))


def _name(pid: str) -> str:
    """Such as "ModemManager", or "spotfix serve" for one of ours."""
    try:
        words = Path(f"/proc/{pid}/cmdline").read_text(errors="replace").split("\0")
    except OSError:
        return "a program"
    names = [os.path.basename(word) for word in words]
    for name, following in zip(names[:5], names[1:]):  # after Python and its options
        if name in ("spotfix", "spotfix_tools"):
            return f"spotfix {following}"
    return "".join(filter(str.isprintable, names[0]))[:40] or "a program"


def other_holders(path: str) -> list[tuple[str, int]]:
    """The name and process id of each."""
    device = os.path.realpath(path)
    pids = (_openers(device) | _lockers(device)) - {str(os.getpid())}
    return [(_name(pid), int(pid)) for pid in sorted(pids) if not _has_other_end(pid, device)]
