"""Cuts out of a recorded trip the GPS that may be false.

The tracker notices false GPS only some time after it begins, and only where it has a map. So
what led up to an alarm is cut too, and so is whatever follows an impossible jump.
"""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import accumulate, groupby, pairwise

from spotfix import Event, Gps, Scan
from spotfix.model import MAX_SPEED_MPS
from spotfix_tools.service.regions import offset_m
from spotfix_tools.service.storage.trips import Row, Verdict

# Where the cells say little, a drift of 3 m/s has gone unnoticed for six minutes.
BEFORE_ALARM_MS = 600_000
_BEFORE_BRIEF_MS, _BRIEF_SCANS = 60_000, 60
_BEFORE_JUMP_MS = 180_000
_AFTER_ALARM_MS = 20_000
_ALARMS = (Verdict.FAR, Verdict.DISAGREES)
_SPIKE_SCANS = 2
_SPIKE_ALARM_SCANS = 5  # the tracker takes a moment to believe GPS again
_ROWS_BACK = 200
_JUMP_M = 60.0  # beyond what that speed allows
_DISPLACED_M = 200.0
# A receiver may be far out for its first readings.
_SETTLING_READINGS = 60
_LONGEST_GAP_MS = 60_000
_SOON_MS = 15_000


def elapsed_ms(before_ms: int | None, time_ms: int) -> int:
    """Between two stamps, of which either may be wrong."""
    return 0 if before_ms is None else min(max(time_ms - before_ms, 0), _LONGEST_GAP_MS)


def trusted_pieces(rows: Iterable[Row], trust_gps: bool = False) -> list[list[Event]]:
    """The stretches fit to learn from. Scans with no GPS stay, since they can be bridged.

    Scans with false GPS go with it. Left in, they would be mapped as a dark stretch on ground
    that the map knows better.
    """
    pieces = []
    for is_cut, run in groupby(rows, lambda row: row.event is None):
        if is_cut:
            continue
        part = [(event, verdict) for event, verdict in run if event]
        displaced = [False] * len(part) if trust_gps else _displaced(part)
        doubted = map(max, displaced, _near_alarms(part, displaced))
        for is_doubted, piece in groupby(zip(part, doubted), lambda pair: pair[1]):
            if not is_doubted:
                pieces.append(_with_believed_gps([row for row, _ in piece]))
    return [piece for piece in pieces if {Gps, Scan} <= set(map(type, piece))]


def _displaced(rows: list[tuple[Event, Verdict]]) -> list[bool]:
    """For each row, whether jumps have carried GPS away from its true track."""
    offsets, readings = [], Counter[complex]()
    offset, last, moved_ms, alarmed = 0j, None, 0, False
    spikes = _spikes([event for event, _ in rows if isinstance(event, Gps)])
    for event, verdict in rows:
        if isinstance(event, Gps) and id(event) not in spikes:
            step = _step_m(last, event) if last else 0j
            gap_ms = abs(event.time_ms - last.time_ms) if last else 0
            # Timed from when the position last changed: a frozen receiver catches up.
            if abs(step) > _reach_m(event.time_ms - moved_ms):
                offset = 0j if alarmed and not offset else offset + step
            elif abs(offset + step) < abs(offset) / 2 or _reach_m(gap_ms) > 2 * abs(offset):
                offset = 0j  # it came back during a freeze, or may have in a long gap
            offset = offset if abs(offset) >= _DISPLACED_M else 0j
            moved_ms = event.time_ms if step or not last else moved_ms
            last, alarmed = event, verdict in _ALARMS
            readings[offset] += not alarmed
        offsets.append(offset)
    enough = min(_SETTLING_READINGS, max(readings.values(), default=0))
    true = next((offset for offset, count in readings.items() if count >= enough), 0j)
    return [abs(offset - true) >= _DISPLACED_M for offset in offsets]


def _spikes(readings: list[Gps]) -> set[int]:
    """The ids of readings that leave the track for a moment. The builder drops those itself."""
    spikes: set[int] = set()
    for at, (before, reading) in enumerate(pairwise(readings), 1):
        if id(before) in spikes or (away_m := abs(_step_m(before, reading))) <= _JUMP_M:
            continue
        for count, later in enumerate(readings[at + 1 : at + 1 + _SPIKE_SCANS], 1):
            if abs(_step_m(before, later)) < away_m / 2:
                spikes.update(map(id, readings[at : at + count]))
                break
    return spikes


def _near_alarms(rows: list[tuple[Event, Verdict]], displaced: list[bool]) -> list[bool]:
    """For each row, whether it is close enough to a sign of drift to be part of it."""
    stamps_ms = [None, *(event.time_ms for event, _ in rows)]
    times_ms = list(accumulate(elapsed_ms(a, b or 0) for a, b in pairwise(stamps_ms)))
    alarmed = [verdict in _ALARMS for _, verdict in rows]
    near = [False] * len(rows)

    def cut(first: int, before_ms: int, last: int, after_ms: int) -> None:
        start = bisect_left(times_ms, times_ms[first] - before_ms)
        end = bisect_left(times_ms, times_ms[last] + after_ms)
        near[start:end] = [True] * (end - start)

    def alarm_scans(first: int, last: int) -> int:
        return sum(alarmed[at] and isinstance(rows[at][0], Scan) for at in range(first, last + 1))

    for first, last in _runs(alarmed):
        scans = alarm_scans(first, last)
        leap = _step_across(rows, max(first - _ROWS_BACK, 0), first - 1) if first else None
        is_spike = scans <= _SPIKE_ALARM_SCANS and (leap is None or leap[0] > _JUMP_M)
        # Where a jump began the episode, its extent is known.
        if not is_spike and not displaced[last]:
            # If GPS was soon believed again, with no jump, the cells were probably at fault.
            step = _step_across(rows, first, last)
            has_passed = scans < _BRIEF_SCANS and step is not None and step[0] <= _reach_m(step[1])
            cut(first, _BEFORE_BRIEF_MS if has_passed else BEFORE_ALARM_MS, last, _AFTER_ALARM_MS)
    for first, last in _runs(displaced):
        # A jump with no return, and no word from the cells, may be the end of a drift.
        step = _step_across(rows, first, last)
        has_returned = step is not None and step[0] >= _DISPLACED_M / 2
        if not has_returned and alarm_scans(first, last) < _BRIEF_SCANS // 4:
            cut(first, _BEFORE_JUMP_MS, first, 0)
    return near


def _runs(flags: list[bool]) -> Iterator[tuple[int, int]]:
    """The first and last index of each run of True."""
    for is_set, run in groupby(range(len(flags)), flags.__getitem__):
        if is_set:
            indices = list(run)
            yield indices[0], indices[-1]


def _step_across(
    rows: list[tuple[Event, Verdict]], first: int, last: int
) -> tuple[float, int] | None:
    """Metres and milliseconds from the last reading of these rows to the next, if it comes soon."""
    during = [event for event, _ in rows[first : last + 1] if isinstance(event, Gps)]
    after = next((event for event, _ in rows[last + 1 :] if isinstance(event, Gps)), None)
    if not during or after is None or abs(after.time_ms - during[-1].time_ms) > _SOON_MS:
        return None
    return abs(_step_m(during[-1], after)), after.time_ms - during[-1].time_ms


def _step_m(before: Gps, after: Gps) -> complex:
    return offset_m(before.lat_e7, before.lon_e7, after.lat_e7, after.lon_e7)


def _reach_m(time_ms: int) -> float:
    return MAX_SPEED_MPS * abs(time_ms) / 1000 + _JUMP_M


def _with_believed_gps(rows: list[tuple[Event, Verdict]]) -> list[Event]:
    """A freeze too is noticed late, so its position goes from the first repeat on."""
    readings = [(event, verdict) for event, verdict in rows if isinstance(event, Gps)]
    kept: set[int] = set()
    for _, run in groupby(readings, lambda row: (row[0].lat_e7, row[0].lon_e7)):
        held = list(run)
        if any(verdict is Verdict.FROZEN for _, verdict in held):
            held = held[:1]
        kept.update(id(gps) for gps, verdict in held if verdict is Verdict.BELIEVED)
    return [event for event, _ in rows if not isinstance(event, Gps) or id(event) in kept]
