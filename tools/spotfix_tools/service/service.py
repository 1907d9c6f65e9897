"""The service: a tracker that records what it is fed, and takes up the maps learned from that."""

import contextlib
import errno
import time
from collections.abc import Callable
from typing import Any

from spotfix import Event, Fix, Map, Scan, SpotfixError, Tracker
from spotfix_tools.service.position import as_if_later, is_worth_saving, part_of, position_in
from spotfix_tools.service.recorder import Recorder, Submit
from spotfix_tools.service.storage.folder import State, read_record, remove_leftovers, write_record
from spotfix_tools.service.storage.journal import Journal
from spotfix_tools.service.storage.maps import MapStore
from spotfix_tools.service.tracker import RegionalTracker

_LOOK_EVERY_S = 0.25
_DISK_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EROFS, errno.EIO)


def _at_once(job: Callable[[], None]) -> None:
    job()


class Service:
    """Feed it events as you would a tracker, and call `tend` with every fix.

    It locates whatever happens to the disk. `submit` may move its writes to another thread.
    """

    def __init__(
        self,
        state: State,
        cap_bytes: int,
        open_tracker: Callable[[Map], Tracker],
        notify: Callable[[str], None],
        *,
        records: bool = True,
        submit: Submit = _at_once,
    ) -> None:
        self._state, self._notify, self._submit, self._records = state, notify, submit, records
        self.journal = Journal(state, cap_bytes // 8, notify)
        self.tracker = RegionalTracker(MapStore(state.maps, notify), open_tracker, notify)
        self._kept = read_record(state.position)
        # The sensors' calibration as it was saved. A live run puts its own function here.
        self.calibration: Callable[[], dict[str, Any] | None] = lambda: part_of(
            self._kept, "sensors"
        )
        self._has_state = self.may_write = False
        self._has_moved = False  # since the start or `forget`: an erased position must stay erased
        self._saved: Fix | None = None
        self._scan_fix: Fix | None = None
        self._look_due_s = 0.0
        self._closed_seen = 0
        self._claim_state()
        self.restart()

    def _claim_state(self) -> None:
        state = self._state
        try:
            if not self._has_state:
                state.create()
                if not state.serving.take(wait_s=2):
                    raise SpotfixError(
                        f"{state.path}: another `spotfix serve` is using it. Stop that one, or "
                        "give this one a --state of its own."
                    )
                self._has_state = True
                state.devices.unlink(missing_ok=True)
            if not state.erasing.is_held_elsewhere() and state.recording.take():
                remove_leftovers(state.pending, state.position, state.devices)
                self.journal.recover()
                self.may_write = True
        except OSError as error:
            if error.errno not in _DISK_FAULTS:
                raise SpotfixError(
                    f"{state.path}: cannot keep the state there: {error.strerror}. Choose a "
                    "folder that you can write to."
                ) from None
            state.recording.release()
            self.journal.fail(error)

    def restart(self) -> None:
        """As after switching off and on: a new trip, from the position that was kept."""
        self.tracker.start(part_of(self._kept, "tracker"))
        self._recorder = Recorder(self.journal, self._submit)

    def feed(self, event: Event) -> Fix | None:
        fix = self.tracker.feed(event)
        if self.may_write and self._records:
            if not isinstance(event, Scan):
                self._recorder.take_motion(event)
            elif fix:
                self._recorder.take_scan(event, fix)
        self._scan_fix = fix or self._scan_fix
        return fix

    def fix_at(self, time_ms: int) -> Fix:
        return self.tracker.fix_at(time_ms)

    def tend(self, fix: Fix) -> None:
        if self.may_write and self._records and fix is not self._scan_fix:
            self._recorder.take_silence(fix.time_ms)
        if self._recorder.is_parked and fix.source == "gps":  # however far GPS wanders
            if self._saved and self._saved.speed_mps:
                self._saved = Fix(fix.time_ms, fix.lat_e7, fix.lon_e7)
                self.save_position()
        elif self.may_write and is_worth_saving(fix, self._saved):
            self._has_moved = True
            self.save_position(on_the_way=fix)
        if time.monotonic() >= self._look_due_s:
            self._look_due_s = time.monotonic() + _LOOK_EVERY_S
            self._make_way_for_forget()

    def has_new_trips(self) -> bool:
        """Whether any has been finished since the last call."""
        seen, self._closed_seen = self._closed_seen, self.journal.closed
        return seen != self._closed_seen

    def wait_for_forget(self) -> None:
        """For a recorded trip, which would otherwise go by unlearned meanwhile."""
        if not self.may_write:
            while self._state.erasing.is_held_elsewhere():
                time.sleep(0.05)
            self._make_way_for_forget()

    def _make_way_for_forget(self) -> None:
        if not self.may_write:
            self._claim_state()
            if self.may_write:
                self._kept = read_record(self._state.position)
                self.tracker.reload()
        elif self._state.erasing.is_held_elsewhere():
            self.end_trip()
            self.may_write = self._has_moved = False
            self._submit(self._state.recording.release)

    def save_position(self, on_the_way: Fix | None = None) -> None:
        snapshot = self.tracker.snapshot()
        if not (self.may_write and self._has_moved and snapshot and position_in(snapshot)):
            return
        if on_the_way:
            self._saved, snapshot = on_the_way, as_if_later(snapshot, on_the_way)
        self._kept = record = {"tracker": snapshot, "sensors": self.calibration()}

        def write() -> None:
            with contextlib.suppress(SpotfixError):  # the journal reports a full disk
                write_record(self._state.position, record)

        self._submit(write)

    def end_trip(self) -> None:
        if self.may_write:
            self._recorder.end_trip()

    def close(self) -> None:
        self._state.recording.release()
        self._state.serving.release()
