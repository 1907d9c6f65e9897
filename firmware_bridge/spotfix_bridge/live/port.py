"""A serial port that may vanish and return."""

import contextlib
import errno
import glob
import os
import select
import stat
import time
from collections.abc import Callable
from typing import Protocol

import serial

from spotfix.errors import SpotfixError
from spotfix_bridge.live.advice import busy_advice
from spotfix_bridge.live.holders import other_holders

Notify = Callable[[str], None]

_TICK_S = 0.02
_REOPEN_S = 0.25
_BUSY_RETRY_S = 3  # looking for who has the port takes a while
_APPEAR_S = 2
_CHUNK_BYTES = 4096
_STABLE_NAMES = "/dev/serial/by-id/*"


class Port(Protocol):
    name: str
    openings: int

    def fileno(self) -> int | None: ...

    def read(self, wait_ms: int) -> bytes: ...

    def write(self, data: bytes, baud: int) -> None: ...


def _explain(path: str, error: Exception) -> SpotfixError:
    code = getattr(error, "errno", None)
    if code in (errno.EBUSY, errno.EAGAIN):
        cause = busy_advice(path, other_holders(path))
    elif code in (errno.EACCES, errno.EPERM):
        cause = (
            "no permission to open the port. Run `sudo usermod -aG dialout $USER`, then log in "
            "again."
        )
    elif code in (errno.ENOENT, errno.ENXIO, errno.ENODEV):
        found = sorted(glob.glob(_STABLE_NAMES))
        hint = "Ports here: " + ", ".join(found) if found else "Check the cable and `dmesg`."
        cause = f"there is no such port. {hint}"
    elif os.path.isfile(path) or os.path.isdir(path):
        cause = "this is not a serial port. `spotfix replay` makes one from a log."
    else:
        cause = f"cannot use it as a serial port ({error}). Check the name and the baud rate."
    return SpotfixError(f"{path}: {cause}")


def _is_device(path: str) -> bool:
    try:
        return stat.S_ISCHR(os.stat(path).st_mode) and os.path.realpath(path) != os.devnull
    except (OSError, ValueError):
        return False


def _stable_name(path: str) -> str:
    """After a USB reset a port may return under another number, but its by-id name follows it."""
    if not os.path.islink(path):
        for link in glob.glob(_STABLE_NAMES):
            if os.path.realpath(link) == os.path.realpath(path):
                return link
    return path


def _pty_link(path: str) -> tuple[int, int] | None:
    """Tells one link to a pty from the next that is made under its name."""
    with contextlib.suppress(OSError):
        if os.readlink(path).startswith("/dev/pts/"):
            status = os.lstat(path)
            return status.st_ino, status.st_mtime_ns
    return None


def _read_now(descriptor: int) -> bytes:
    """pyserial takes several times as long over this. A port that is gone is ready, and empty."""
    if not select.select([descriptor], [], [], 0)[0]:
        return b""
    try:
        data = os.read(descriptor, _CHUNK_BYTES)
    except BlockingIOError:
        return b""
    if not data:
        raise OSError(errno.EIO, "the port is ready, but has nothing to read")
    return data


class SerialPort:
    """While it is gone, it reads and writes nothing, and `problem` says why.

    Only a port that is `required` can fail, when it is first opened. Any other may come later.
    """

    def __init__(self, path: str, baud: int, notify: Notify, required: bool = True) -> None:
        self.name = path
        self.problem = ""
        self.openings = 0
        self._baud, self._notify = baud, notify
        self._path = _stable_name(path)
        self._serial: serial.Serial | None = None
        self._retry_s = 0.0
        self._dead_link: tuple[int, int] | None = None
        if not required:
            self._reopen()
            return
        give_up_s = time.monotonic() + _APPEAR_S
        while self._serial is None:
            try:
                self._open()
            except (OSError, ValueError) as error:
                # It may be on its way, from udev or from a replay started beside us.
                if getattr(error, "errno", 0) != errno.ENOENT or time.monotonic() > give_up_s:
                    raise _explain(path, error) from None
                time.sleep(0.05)

    def _open(self) -> None:
        # Most programs take no lock, and two readers would each get half of every reply.
        if _is_device(self._path) and other_holders(self._path):
            self._retry_s = time.monotonic() + _BUSY_RETRY_S
            raise OSError(errno.EBUSY, "busy")
        self._serial = serial.Serial(
            self._path, self._baud, timeout=_TICK_S, write_timeout=1, exclusive=True
        )
        self.openings += 1
        self.problem = ""

    def _is_robbed(self) -> bool:
        """A read that comes back empty from a port that still works: another program was first."""
        try:
            return self._serial is not None and self._serial.in_waiting >= 0
        except OSError:
            return False

    def _lose(self, robbed: bool = False) -> None:
        self.close()
        self.problem = f"{self.name}: the port is gone; waiting for it to return"
        if robbed:
            self.problem = f"{self.name}: {busy_advice(self.name, other_holders(self._path))}"
            self._retry_s = time.monotonic() + _BUSY_RETRY_S
        self._notify(self.problem)

    def _reopen(self) -> None:
        # A killed replay leaves its link, and the pty's number may go to somebody's terminal.
        link = _pty_link(self._path)
        if link and not os.path.exists(self._path):
            self._dead_link = link
        if time.monotonic() >= self._retry_s and not (link and link == self._dead_link):
            self._retry_s = time.monotonic() + _REOPEN_S
            self._try_to_open()

    def _try_to_open(self) -> None:
        problem = self.problem
        try:
            self._open()
        except Exception as error:  # termios has its own error class, and no errno
            if not (self.openings and getattr(error, "errno", 0) == errno.ENOENT):
                self.problem = str(_explain(self.name, error))
            if self.problem != problem:
                self._notify(self.problem)
        else:
            self._path = _stable_name(self._path)
            if problem:
                self._notify(f"{self.name}: the port is {'back' if self.openings > 1 else 'here'}")

    def fileno(self) -> int | None:
        """What to wait on. None while the port is gone, and on Windows."""
        return self._serial.fileno() if self._serial and os.name == "posix" else None

    def read(self, wait_ms: int) -> bytes:
        """What has arrived. If nothing has, and `wait_ms` allows, waits a moment for it."""
        if self._serial is None:
            self._reopen()
            time.sleep(_TICK_S if wait_ms > 0 else 0)
            return b""
        try:
            if wait_ms <= 0 and os.name == "posix":
                return _read_now(self._serial.fileno())
            waiting = self._serial.in_waiting
            first = self._serial.read(1) if wait_ms > 0 and not waiting else b""
            return first + self._serial.read(min(self._serial.in_waiting, _CHUNK_BYTES))
        except OSError:
            self._lose(self._is_robbed())
            return b""

    def write(self, data: bytes, baud: int) -> None:
        port = self._serial
        if port is None:
            return
        if baud != self._baud:
            self._baud = baud
            with contextlib.suppress(Exception):  # a rate that this adapter lacks
                port.baudrate = baud
        try:
            if data and os.name == "posix":
                with contextlib.suppress(BlockingIOError):  # pyserial's write then waits for room
                    data = data[os.write(port.fileno(), data) :]
            if data:
                port.write(data)
        except OSError:  # also when nothing has taken our bytes for a second
            self._lose()

    def close(self) -> None:
        port, self._serial = self._serial, None
        if port is not None:
            with contextlib.suppress(OSError):
                port.close()
