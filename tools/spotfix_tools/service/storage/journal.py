"""Appends the trip under way to the pending folder, whatever state the disk is in."""

import errno
import os
from collections.abc import Callable

from spotfix import SpotfixError
from spotfix_tools.service.storage.folder import State, size_of, write_private
from spotfix_tools.service.storage.ledger import Ledger
from spotfix_tools.service.storage.maps import MapStore
from spotfix_tools.service.storage.trips import Row, list_trips, pack, trip_number, trip_path

# Many hours of driving can wait in memory for a full disk to be cleared.
_MOST_UNWRITTEN_BYTES = 2 << 20


class Journal:
    """`problem` says why scans are not reaching the disk. `closed` counts the finished trips."""

    def __init__(self, state: State, cap_bytes: int, notify: Callable[[str], None]) -> None:
        self.problem = ""
        self.closed = 0
        self._state, self._cap_bytes, self._notify = state, cap_bytes, notify
        self._number = self._size = self._mark = 0
        self._unwritten = b""

    def recover(self) -> None:
        """Close the trip that a kill or a power cut left open, and find the next number."""
        state = self._state
        for path in list_trips(state.pending, with_open=True):
            path.rename(path.with_suffix(".gz"))
        numbers = [trip_number(p) for one in (state.pending, state.recent) for p in list_trips(one)]
        numbers += [file.last_trip for file in MapStore(state.maps, self._notify).all_files()]
        self._number = max([*numbers, Ledger.read(state).last_trip]) + 1
        self._size, self._unwritten = 0, b""

    def append(self, rows: list[Row]) -> None:
        if rows and len(self._unwritten) < _MOST_UNWRITTEN_BYTES:
            self._unwritten += pack(rows)
        try:
            try:
                self._write()
            except OSError as error:
                if error.errno != errno.ENOSPC or not self._state.spend_reserve():
                    raise
                self._notify(f"{self._state.path}: the disk is full; using the room set aside")
                self._write()
        except OSError as error:
            self.fail(error)

    def _write(self) -> None:
        if not self._unwritten:
            return
        path = trip_path(self._state.pending, self._number, is_open=True)
        with open(os.open(path, os.O_WRONLY | os.O_CREAT, 0o600), "wb") as file:
            file.seek(self._size)  # over what a failed write has left
            file.write(self._unwritten)
            file.flush()
            os.fsync(file.fileno())
        self._size += len(self._unwritten)
        self._unwritten, self.problem = b"", ""

    def fail(self, error: OSError) -> None:
        if not self.problem:
            self._notify(f"{self._state.pending}: cannot keep scans: {error.strerror}")
        self.problem = error.strerror or "cannot write"

    def mark(self) -> None:
        """Note this point of the trip, for `close_at_mark`."""
        self._mark = self._size

    def close_at_mark(self) -> None:
        """What came after the mark begins the next trip."""
        if self._unwritten or not self._mark:
            return
        path = trip_path(self._state.pending, self._number, is_open=True)
        try:
            rest = path.read_bytes()[self._mark : self._size]
            # The copy comes first, so that a kill in between loses nothing.
            write_private(trip_path(self._state.pending, self._number + 1, is_open=True), rest)
            os.truncate(path, self._mark)
        except (OSError, SpotfixError):
            return  # the trip just goes on
        self._finish(len(rest))

    def close(self) -> None:
        if self._unwritten:  # it stays open until the disk takes it
            self.append([Row(None)])
        if self._size and not self._unwritten:
            self._finish(0)

    def _finish(self, next_size: int) -> None:
        path = trip_path(self._state.pending, self._number, is_open=True)
        self._number, self._size, self._mark = self._number + 1, next_size, 0
        try:
            path.rename(path.with_suffix(".gz"))
            self._drop_oldest()
        except OSError as error:
            self.fail(error)
        self.closed += 1

    def _drop_oldest(self) -> None:
        """Trips pile up only while they cannot be learned."""
        trips = list_trips(self._state.pending)
        over_bytes = sum(map(size_of, trips)) - self._cap_bytes
        for path in trips[:-1]:
            if over_bytes > 0:
                over_bytes -= size_of(path)
                path.unlink(missing_ok=True)
                self._notify(f"{path}: dropped, as too many trips are waiting to be learned")
