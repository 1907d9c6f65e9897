"""Shares a trip out among the regions that it passes."""

import numpy as np

from spotfix import Event, Gps
from spotfix_tools.service.regions import Region
from spotfix_tools.service.storage.maps import MapStore

Piece = list[Event]

# Between readings this far apart lies a dark stretch. Placing it takes good GPS on both sides.
_DARK_MS = 10_000
_LIT_READINGS = 60
_LONGEST_DARK_M = 130_000.0


def regions_of(pieces: list[Piece], store: MapStore) -> list[Region]:
    """Those that the trip enters, and those with a map whose margin it touches."""
    readings = [event for piece in pieces for event in piece if isinstance(event, Gps)]
    # One position stands for each square of about 100 m.
    places = {(gps.lat_e7 // 10**4, gps.lon_e7 // 10**4): gps for gps in readings}.values()
    entered = {store.region_at(gps.lat_e7, gps.lon_e7) for gps in places}
    lat_e7, lon_e7 = np.array([(gps.lat_e7, gps.lon_e7) for gps in places]).reshape(-1, 2).T
    entered.update(one for one in store.files if one.holds(lat_e7, lon_e7, one.margin_m).any())
    return sorted(entered)


def clip(pieces: list[Piece], region: Region) -> list[Piece]:
    """What lies in the region or its margin. A dark stretch with one end there is kept whole."""
    return [part for piece in pieces for part in _clip(piece, region)]


def _clip(piece: Piece, region: Region) -> list[Piece]:
    readings = [
        (at, event.time_ms, event.lat_e7, event.lon_e7)
        for at, event in enumerate(piece)
        if isinstance(event, Gps)
    ]
    at, time_ms, lat_e7, lon_e7 = np.array(readings, np.int64).T
    wanted = region.holds(lat_e7, lon_e7, region.margin_m)
    is_dark = (np.diff(at) > 2) & (np.diff(time_ms) > _DARK_MS)
    for entry in np.flatnonzero(is_dark & np.diff(wanted)):
        wanted[max(entry - _LIT_READINGS, 0) : entry + _LIT_READINGS] = True
    wanted &= region.holds(lat_e7, lon_e7, _LONGEST_DARK_M)
    starts = np.concatenate([[0], at[1:], [len(piece)]])
    edges = starts[np.flatnonzero(np.diff(wanted, prepend=False, append=False))]
    return [piece[start:end] for start, end in edges.reshape(-1, 2)]
