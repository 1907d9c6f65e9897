"""Batches to fixes, with a map that may be replaced on the way."""

import os
from collections.abc import Callable
from typing import Protocol

from spotfix.errors import SpotfixError
from spotfix.events import Event, Gps
from spotfix.fix import Fix
from spotfix.tracker import Tracker
from spotfix_bridge.live.port import Notify
from spotfix_bridge.live.session import Batch


class Locator(Protocol):
    """The part of a `Tracker` that a live run needs."""

    def feed(self, event: Event) -> Fix | None: ...

    def fix_at(self, time_ms: int) -> Fix: ...


class BatchLocator:
    """`latest` is the last fix or, after a GPS reading between scans, the fix at that reading."""

    def __init__(self, locator: Locator, use_gps: bool) -> None:
        self.latest = Fix(0)
        self._locator, self._use_gps = locator, use_gps

    def feed(self, batch: Batch) -> list[Fix]:
        fixes, gps_ms = [], None
        for event in batch.events:
            if isinstance(event, Gps):
                if not self._use_gps:
                    continue
                gps_ms = event.time_ms
            if fix := self._locator.feed(event):
                fixes.append(fix)
        if batch.silent_ms is not None:
            fixes.append(self._locator.fix_at(batch.silent_ms))
        if fixes:
            self.latest = fixes[-1]
        elif gps_ms is not None:
            self.latest = self._locator.fix_at(gps_ms)
        return fixes


def file_version(path: str) -> tuple[int, int, int] | None:
    """Changes when the file is written or replaced."""
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns


class ReloadingTracker:
    """Starts afresh when its map file changes."""

    def __init__(self, map_path: str, open_tracker: Callable[[], Tracker], notify: Notify) -> None:
        self._path, self._open_tracker, self._notify = map_path, open_tracker, notify
        self._version = file_version(map_path)
        self._tracker = open_tracker()
        self._after_fix = False

    def _pick_up_new_map(self) -> None:
        version = file_version(self._path)
        if version is None or version == self._version:
            return
        self._version = version
        try:
            self._tracker = self._open_tracker()
        except SpotfixError as error:
            self._notify(f"keeping the old map: {error}")
        else:
            self._notify(f"{self._path}: using the new map")

    def feed(self, event: Event) -> Fix | None:
        if self._after_fix:  # so that a reading and its scan reach the same tracker
            self._pick_up_new_map()
        fix = self._tracker.feed(event)
        self._after_fix = fix is not None
        return fix

    def fix_at(self, time_ms: int) -> Fix:
        return self._tracker.fix_at(time_ms)
