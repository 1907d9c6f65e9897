"""Serial logs on disk. They hold a history of places, so only their owner may read them."""

import contextlib
import os
import re
import stat
import time

from spotfix.errors import SpotfixError

_SYNC_S = 1
_OPENING = re.compile(rb"\[[12][\d.]|\0\0|\Z")


def _refuse_other_kind(path: str) -> None:
    """Our lines begin with a stamp. A power cut may leave zeros instead."""
    if path != "-" and os.path.isfile(path):
        with open(path, "rb") as file:
            if not _OPENING.match(file.read(12)):
                raise SpotfixError(f"{path}: it exists and is not a serial log. Choose a new name.")


class LogFile:
    """Only ever appended to, a whole poll at a time, and synced every second.

    With `cap_bytes`, a full half moves to PATH.1 and replaces the half before it. Such a log
    begins anew if it is taken away.
    """

    def __init__(self, path: str, cap_bytes: int | None = None) -> None:
        self.path = path
        self._cap_bytes = cap_bytes
        self._synced_s = 0.0
        try:
            if cap_bytes:
                _refuse_other_kind(path + ".1")
            _refuse_other_kind(path)
            self._open()
            self.appends = self._size > 0
            if self.appends:
                self._continue_log()
        except OSError as error:
            raise self._failure(error) from None

    def _failure(self, error: OSError) -> SpotfixError:
        return SpotfixError(
            f"{self.path}: cannot write the log: {error.strerror}. Check the folder and the disk."
        )

    def _open(self) -> None:
        flags = os.O_WRONLY | os.O_APPEND | os.O_CREAT | getattr(os, "O_BINARY", 0)
        self._descriptor = os.dup(1) if self.path == "-" else os.open(self.path, flags, 0o600)
        status = os.fstat(self._descriptor)
        self._is_file = self.path != "-" and stat.S_ISREG(status.st_mode)
        self._size = status.st_size if self._is_file else 0
        if self._is_file and not self._size:
            with contextlib.suppress(OSError):  # so that the name survives a power cut too
                folder = os.open(os.path.dirname(self.path) or ".", os.O_RDONLY)
                try:
                    os.fsync(folder)
                finally:
                    os.close(folder)

    def _continue_log(self) -> None:
        with open(self.path, "rb") as file:
            file.seek(-1, os.SEEK_END)
            ends_whole = file.read(1) == b"\n"
        if not ends_whole:
            self.write(b"\r\n")

    def write(self, data: bytes) -> None:
        try:
            if self._is_file and self._cap_bytes:
                is_full = self._size + len(data) > self._cap_bytes // 2
                if is_full or not os.path.exists(self.path):
                    self._rotate()
            while data:
                written = os.write(self._descriptor, data)
                self._size, data = self._size + written, data[written:]
            if self._is_file and time.monotonic() - self._synced_s >= _SYNC_S / 2:
                self._synced_s = time.monotonic()
                os.fsync(self._descriptor)
        except BrokenPipeError:
            raise
        except OSError as error:
            raise self._failure(error) from None

    def _rotate(self) -> None:
        full = self._descriptor
        os.fsync(full)
        with contextlib.suppress(FileNotFoundError):  # it was taken away, to learn from
            os.replace(self.path, self.path + ".1")
        self._open()
        os.close(full)

    def close(self) -> None:
        with contextlib.suppress(OSError):
            os.fsync(self._descriptor)
        os.close(self._descriptor)
