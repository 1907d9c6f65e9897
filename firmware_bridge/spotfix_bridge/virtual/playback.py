"""Where a virtual modem is in its trip."""

import itertools
from collections.abc import Iterable

from spotfix.errors import SpotfixError
from spotfix.events import Event, Scan
from spotfix_bridge.virtual.frames import Frame, frames

_FIRST_LOOK = 50
_LAST_SCAN_MS = 1000


class Playback:
    """With `speed`, the trip plays against the clock from the first poll. Without, asking for the
    same thing again moves on to the next scan. Past its end there is no service."""

    def __init__(self, events: Iterable[Event], speed: float | None) -> None:
        upcoming = frames(events)
        self.first = list(itertools.islice(upcoming, _FIRST_LOOK))
        if not self.first:
            raise SpotfixError(
                "there is no scan to replay; `spotfix scans` shows what was understood"
            )
        self.scans_played = 0
        self.finished = False
        self.ends_at_ms: int | None = None
        self._speed = speed
        self._frames = itertools.chain(self.first[1:], upcoming)
        self.frame, self._next = self.first[0], next(self._frames, None)
        self._origin: tuple[int, int] | None = None  # the clock's time and the trip's, at the start
        self._asked: set[str] = set()

    def follow(self, command: str, now_ms: int) -> list[Frame]:
        """The frames that this poll enters."""
        entered = []
        if self._origin is None:
            self._origin, self.scans_played = (now_ms, self.frame.scan.time_ms), 1
            entered.append(self.frame)
        elif self._speed:
            trip_ms = self._origin[1] + (now_ms - self._origin[0]) * self._speed
            while self._next and self._next.scan.time_ms <= trip_ms:
                entered.append(self._advance())
        elif command in self._asked:
            entered.append(self._advance())
        self._asked.add(command)
        if self._next is None and self.ends_at_ms is None:
            self.ends_at_ms = now_ms + _LAST_SCAN_MS
        if self._speed and self.ends_at_ms is not None and now_ms > self.ends_at_ms:
            entered.append(self._advance())
        return entered

    def _advance(self) -> Frame:
        self.finished = self._next is None
        self.frame = self._next or Frame(Scan(self.frame.scan.time_ms + _LAST_SCAN_MS, []))
        self._next, self._asked = next(self._frames, None), set()
        self.scans_played += not self.finished
        return self.frame
