"""Tells systemd that the service is ready, and feeds its watchdog. See sd_notify(3)."""

import contextlib
import os
import socket

from spotfix_bridge.live.clocks import monotonic_ms


class Systemd:
    """It is one of the live loop's sources, so the watchdog starves if that loop hangs."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self.is_listening = address[:1] in ("/", "@")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        limit_us = os.environ.get("WATCHDOG_USEC", "")
        is_ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        self._every_ms = int(limit_us) // 3000 if limit_us.isdecimal() and is_ours else 0
        self._due_ms = 0

    def tell(self, message: str) -> None:
        if self.is_listening:
            with (
                contextlib.suppress(OSError),
                socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as to,
            ):
                to.sendto(message.encode(), socket.MSG_DONTWAIT, self._address)

    def read(self, time_ms: int) -> list[str]:
        if self._every_ms and monotonic_ms() >= self._due_ms:
            self._due_ms = monotonic_ms() + self._every_ms
            self.tell("WATCHDOG=1")
        return []

    def filenos(self) -> list[int]:
        return []

    def due_in_ms(self) -> int | None:
        return self._due_ms - monotonic_ms() if self._every_ms else None

    def close(self) -> None:
        self.tell("STOPPING=1")
