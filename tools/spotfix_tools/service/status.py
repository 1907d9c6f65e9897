"""How the service is doing, as facts and as advice. It only reads, and gives no position."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from spotfix import Map
from spotfix_tools.mapping.dark.stretches import stretches_of
from spotfix_tools.mapping.reader import decode
from spotfix_tools.service.learning.dividing import spot_positions
from spotfix_tools.service.regions import Region
from spotfix_tools.service.storage.folder import State, read_record
from spotfix_tools.service.storage.ledger import Ledger
from spotfix_tools.service.storage.maps import MapStore
from spotfix_tools.service.storage.trips import count_scans, list_trips, read_rows, trip_number

Facts = dict[str, Any]


def current_maps(state: State, damage: list[str]) -> Iterator[tuple[Region, Map]]:
    store = MapStore(state.maps, damage.append)
    for region in store.files:
        if opened := store.open(region):
            yield region, opened[1]


def gather(state: State) -> Facts:
    exists, damage = state.exists(), list[str]()
    is_running = exists and state.serving.is_held_elsewhere()
    ledger = Ledger.read(state)
    pending = list_trips(state.pending, with_open=True) if exists else []
    pending = [path for path in pending if trip_number(path) > ledger.last_trip]
    facts: Facts = {
        "running": is_running,
        "devices": (read_record(state.devices) or None) if is_running else None,
        "trips": ledger.trips,
        "scans": ledger.scans,
        "doubted_scans": ledger.doubted_scans,
        "pending_scans": sum(count_scans(row.event for row in read_rows(p)) for p in pending),
        **_learned(current_maps(state, damage)),
        "error": _error(ledger),
        "refusal": ledger.refusal or None,
        "damaged_maps": len(damage),
        "has_position": state.position.exists(),
        "bytes": state.size_bytes() if exists else 0,
    }
    facts["advice"] = list(_advice(facts)) or ["Nothing. Drive as usual."]
    return facts


def _learned(maps: Iterator[tuple[Region, Map]]) -> Facts:
    """Margins overlap, so a spot counts in its own region only, and a cell once."""
    regions = spots = dark_stretches = 0
    spots_by_radio, cells = Counter[str](), defaultdict[str, set[str]](set)
    for region, spot_map in maps:
        model = decode(spot_map)
        own = region.holds(*spot_positions(model))
        regions, spots = regions + 1, spots + int(own.sum())
        for stretch in stretches_of(spot_map):
            start = model.plane.to_e7(float(stretch.x_m[0]), float(stretch.y_m[0]))
            dark_stretches += bool(region.holds(*start))
        radios = np.array([cell.identity.radio or "unknown" for cell in model.cells])
        for radio, cell in zip(radios.tolist(), model.cells):
            cells[radio].add(repr(cell.identity))
        for radio in set(radios.tolist()):
            heard_at = np.unique(model.heard.spot[(radios == radio)[model.heard.cell]])
            spots_by_radio[radio] += int(own[heard_at].sum())
    by_radio = {
        radio: {"cells": len(cells[radio]), "spots": count}
        for radio, count in spots_by_radio.most_common()
    }
    return {
        "regions": regions,
        "spots": spots,
        "dark_stretches": dark_stretches,
        "radios": by_radio,
    }


def _error(ledger: Ledger) -> Facts | None:
    """Pools the trips' percentiles, each weighted by its trip's fixes."""
    trips = ledger.measured
    if not trips:
        return None
    scans, fixes, held = (int(sum(trip["scans"][at] for trip in trips)) for at in range(3))
    errors_m = np.array([error_m for trip in trips for error_m in trip["errors_m"]])
    weights = np.array([trip["scans"][1] for trip in trips for _ in trip["errors_m"]])
    order = np.argsort(errors_m)

    def percentile(share: float) -> float | None:
        at = np.searchsorted(np.cumsum(weights[order]), share * weights.sum())
        return float(errors_m[order[at]]) if fixes else None

    return {
        "trips": len(trips),
        "scans": scans,
        "fix_rate": round(fixes / scans, 3),
        "median_m": percentile(0.5),
        "p95_m": percentile(0.95),
        "radius_holds": round(held / fixes, 3) if fixes else None,
    }


def _advice(facts: Facts) -> Iterator[str]:
    devices, error = facts["devices"] or {}, facts["error"]
    if not facts["running"]:
        yield "Start the service: `sudo systemctl start spotfix`, or `spotfix serve`."
    yield from _device_advice(devices)
    if not facts["spots"]:
        yield "Drive as usual, with GPS. A trip is learned three minutes after you park."
    elif not error:
        yield "Drive a route again. The second trip measures the error, and narrows the radius."
    elif error["fix_rate"] < 0.9:
        yield "Keep driving: part of the latest trips was on new ground, which is now learned."
    if facts["spots"] and devices.get("radio") not in (None, *facts["radios"]):
        yield f"Drive with GPS: the modem is on {devices['radio']}, and no map has that radio yet."
    if facts["refusal"]:
        yield "Keep driving. If the network has changed, the next trip's map will be taken."
    if facts["damaged_maps"]:
        yield "Check the SD card: a map is damaged. The one before it, if any, is in use."


def _device_advice(devices: Facts) -> Iterator[str]:
    if devices.get("disk_problem"):
        yield f"See to the disk. Scans are not being kept: {devices['disk_problem']}."
    if devices.get("modem_problem"):
        yield "Connect the modem. Until then GPS passes through, but has no backup."
    elif devices.get("sim_problem"):
        yield "See to the SIM."
    elif devices.get("modem") and not devices.get("radio"):
        yield "Check the modem's antenna: it hears no cell."
    for name in devices.get("silent_sensors", ()):
        yield f"Check the sensor at {name}: nothing has come from it."
    if devices.get("gps") == "in doubt":
        yield "If GPS is right and this lasts, the map is wrong here: `spotfix forget --around` it."
    if devices.get("gps") == "none":
        yield "If this is open sky, check the GPS antenna, or plug in a USB receiver."
