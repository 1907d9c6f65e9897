"""Sleeps until a device has something to say, a time comes, or a signal asks to stop."""

import contextlib
import os
import select
import socket
import time
from collections.abc import Sequence

# Windows cannot wait on a serial port, so there the ports are looked at this often.
_TICK_MS = 20


class Sleeper:
    def __init__(self) -> None:
        self._bell, self._rope = socket.socketpair()
        self._rope.setblocking(False)

    def sleep(self, descriptors: Sequence[int], wait_ms: int) -> None:
        if wait_ms <= 0:
            return
        if os.name != "posix":
            time.sleep(min(wait_ms, _TICK_MS) / 1000)
            return
        bell = self._bell.fileno()
        if bell in select.select([bell, *descriptors], [], [], wait_ms / 1000)[0]:
            self._bell.recv(64)

    def interrupt(self) -> None:
        """Safe in a signal handler, after which Python would otherwise sleep on."""
        with contextlib.suppress(OSError):
            self._rope.send(b"!")

    def close(self) -> None:
        self._bell.close()
        self._rope.close()
