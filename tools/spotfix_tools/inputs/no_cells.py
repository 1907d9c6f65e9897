"""A trip of GPS and steps alone. Only a scan is answered with a fix, so it gets empty ones."""

from collections.abc import Iterator

from spotfix import Event, Gps, Scan, Step

# A modem that has heard nothing by then is taken to be absent.
_PATIENCE_MS = 600_000
_LONGEST_GAP_MS = 60_000


def with_empty_scans(events: Iterator[Event], interval_ms: int, has_gps: bool) -> Iterator[Event]:
    """The events, with an empty scan every interval until the first real one, if that is late."""
    held: list[Event] = []
    has_steps = False
    for event in events:
        held.append(event)
        if isinstance(event, Scan):
            break
        has_gps |= isinstance(event, Gps)
        has_steps |= isinstance(event, Step)
        if abs(event.time_ms - held[0].time_ms) > _PATIENCE_MS:
            break
    if has_gps and has_steps and not isinstance(held[-1], Scan):
        yield from _ticked((event for part in (held, events) for event in part), interval_ms)
    else:
        yield from held
    yield from events


def _ticked(events: Iterator[Event], interval_ms: int) -> Iterator[Event]:
    """A scan follows a GPS reading at once, so that its fix is fresh. Without any, it is due."""
    due_ms: int | None = None
    last_ms = 0
    for event in events:
        if due_ms is None or abs(event.time_ms - due_ms) > _LONGEST_GAP_MS + interval_ms:
            due_ms, last_ms = event.time_ms + interval_ms, event.time_ms - interval_ms
        while due_ms < event.time_ms:
            yield Scan(due_ms, [])
            last_ms, due_ms = due_ms, due_ms + interval_ms
        yield event
        if isinstance(event, Scan):
            return
        if isinstance(event, Gps) and event.time_ms - last_ms >= 0.8 * interval_ms:
            yield Scan(event.time_ms, [])
            last_ms, due_ms = event.time_ms, event.time_ms + interval_ms * 3 // 2
