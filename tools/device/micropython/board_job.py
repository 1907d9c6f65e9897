"""Runs on MicroPython: the bundle's main.py, with a stand-in for the UART, modem and clock."""

import gc
import json
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

mem_alloc = gc.mem_alloc  # type: ignore[attr-defined]

_TICKS_PERIOD = 1 << 30


class Board:
    """Both `machine` and `time`. Each line of the file "polls" is one second's replies by command.

    The ticks wrap round after 20 seconds, and replies arrive 64 bytes at a time.
    """

    def __init__(self) -> None:
        self.polls = open("polls")  # noqa: SIM115
        self.replies: dict[str, list[str]] | None = json.loads(self.polls.readline())
        self.now_ms = 0
        self.unread = b""
        self.finished = False

    def UART(self, *port: int, **settings: int) -> "Board":
        return self

    def write(self, command: bytes) -> None:
        if self.replies is not None:
            lines = self.replies.get(command.decode().strip(), []) + ["OK"]
            self.unread += "".join(["\r\n" + line + "\r\n" for line in lines]).encode()

    def read(self) -> bytes | None:
        data, self.unread = self.unread[:64], self.unread[64:]
        return data or None

    def ticks_ms(self) -> int:
        return (self.now_ms - 20_000) % _TICKS_PERIOD

    def ticks_diff(self, later: int, earlier: int) -> int:
        return (later - earlier) % _TICKS_PERIOD

    def sleep_ms(self, wait_ms: int) -> None:
        self.now_ms += wait_ms
        if self.now_ms % 1000 < wait_ms:
            line = self.polls.readline()
            self.replies, self.finished = json.loads(line or "null"), not line


def main() -> "Iterator[None]":
    board = sys.modules["machine"] = sys.modules["time"] = Board()  # type: ignore[assignment]
    gc.collect()
    yield
    empty, live = mem_alloc(), 0
    example = __import__("main")
    with open("sample") as file:
        sample = json.load(file)
    if sample:
        example.read_sensors = lambda: sample  # type: ignore[attr-defined]
    for fix in example.fixes():
        example.show(fix)
        gc.collect()
        yield
        live = max(live, mem_alloc() - empty)
        if board.finished:
            break
    print(live)
