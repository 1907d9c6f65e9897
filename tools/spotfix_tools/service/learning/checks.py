"""Locates trips with their GPS hidden: to tell the owner what to expect, and to judge a new map."""

import math
from functools import partial
from itertools import takewhile

from spotfix import Gps, Map, Tracker
from spotfix_tools.evaluation.scores import Outcome, compare, evaluate, hide_gps, quantile
from spotfix_tools.service.learning.clipping import Piece
from spotfix_tools.service.parking import NEAR_M
from spotfix_tools.service.regions import offset_m
from spotfix_tools.service.storage.maps import MapStore
from spotfix_tools.service.tracker import RegionalTracker

_PERCENTILES = 100
_PARKED_MS = 100_000
_LEAST_SCANS = 30
# For all the regions of a trip together, and at least for each.
_EVENTS, _LEAST_EVENTS = 3000, 600


def measure(pieces: list[Piece], store: MapStore) -> dict[str, list[float]]:
    """How the maps do on a trip that they have not learned, from a cold start.

    `scans` counts those with a truth, with a fix, and with the truth inside the fix's radius.
    """
    events = [event for piece in pieces for event in piece]
    first = next(event for event in events if isinstance(event, Gps))
    tracker = RegionalTracker(store, Tracker, lambda message: None)
    tracker.start(at=first)
    fixes = [fix for event in hide_gps(events) if (fix := tracker.feed(event))]
    outcomes = _without_parking([one for one in compare(fixes, events) if one.truth])
    scored = [(error_m, fix) for fix, _, error_m in outcomes if error_m is not None]
    errors_m = sorted(error_m for error_m, _ in scored if error_m < math.inf)
    held = sum(error_m <= (fix.accuracy_m or 0) for error_m, fix in scored)
    shares = [(step + 0.5) / _PERCENTILES for step in range(_PERCENTILES)] if errors_m else []
    return {
        "scans": [len(scored), len(errors_m), held],
        "errors_m": [round(quantile(errors_m, share), 1) for share in shares],
    }


def _without_parking(outcomes: list[Outcome]) -> list[Outcome]:
    """Minutes in one place, at either end of a trip, would outweigh the road."""
    for _ in ("end", "start"):
        outcomes = outcomes[::-1]
        places = [one.truth for one in outcomes if one.truth]
        staying = list(takewhile(partial(_is_near, places[0]), places)) if places else []
        if staying and abs(staying[-1].time_ms - staying[0].time_ms) > _PARKED_MS:
            outcomes = outcomes[len(staying) :]
    return outcomes


def _is_near(place: Gps, gps: Gps) -> bool:
    return abs(offset_m(place.lat_e7, place.lon_e7, gps.lat_e7, gps.lon_e7)) < NEAR_M


def objection(old: Map, new: Map, pieces: list[Piece], regions: int) -> str:
    """How the new map is clearly worse than the old on the last of these trips, if it is.

    The old map may have been made of these very trips, and so flatter itself. An error that is
    well inside the radius that it claimed is therefore no loss.
    """
    most_events = max(_EVENTS // regions, _LEAST_EVENTS)
    sample: list[Piece] = []
    for piece in reversed(pieces):
        if (room := most_events - sum(map(len, sample))) > 0:
            sample.append(piece[:room])
    before, after = evaluate(old, sample), evaluate(new, sample)
    if before.scored < _LEAST_SCANS:
        return ""
    if after.fix_rate < before.fix_rate - 0.2:
        return f"it gives a fix for {after.fix_rate:.0%} of scans, down from {before.fix_rate:.0%}"
    if after.median_m > max(1.5 * before.median_m, 0.75 * before.median_radius_m):
        return f"its median error is {after.median_m:.0f} m, up from {before.median_m:.0f} m"
    if after.radius_holds < min(0.75, before.radius_holds - 0.15):
        return f"its radius holds {after.radius_holds:.0%}, down from {before.radius_holds:.0%}"
    return ""
