"""Simulated trips through a dark area, and how well a map placed their scans."""

import numpy as np

from spotfix import Cell, Gps, Map, Scan
from spotfix_tools.inputs.streets.ways import Street
from spotfix_tools.mapping.dark.store import unpack
from spotfix_tools.mapping.dark.stretches import stretches_of
from spotfix_tools.simulation.motion import PACES, Track, follow
from spotfix_tools.simulation.steps import add_cheap_steps
from spotfix_tools.simulation.town import make_town

TOWN = make_town(1, ways=[np.array([[-1300.0, -600], [1300, 600]])], frequency_mhz=1800)
# GPS is lost where x is within this of 0.
PORTAL_M = 500


def line(*points):
    return np.array(points, float)


WEST, EAST = [(-1300, 0), (-500, 0), (-400, 0)], [(400, 0), (500, 0), (1300, 0)]
STRAIGHT = line(*WEST, *EAST)
NORTH = line(*WEST, (-200, 250), (200, 250), *EAST)
SOUTH = line(*WEST, (-200, -250), (200, -250), *EAST)


def drive(day, route=NORTH, sensor=None, halt_s=0, travel="drive"):
    """With GPS throughout. A halt comes two fifths of the way along."""
    track = follow(route, PACES[travel], 1.0, TOWN.random(day))
    rows = np.arange(len(track))
    rows = np.sort(np.append(rows, np.full(halt_s, len(rows) * 2 // 5)))
    trip = TOWN.along(day, Track(np.arange(len(rows)) * 1.0, track.x_m[rows], track.y_m[rows]))
    return add_cheap_steps(trip, sensor, day) if sensor else trip


def place(gps):
    return complex(*TOWN.plane.to_xy(gps.lat_e7, gps.lon_e7))


def gps_at(time_ms, at, accuracy_m=None):
    return Gps(time_ms, *TOWN.plane.to_e7(at.real, at.imag), accuracy_m=accuracy_m)


def in_tunnel(at):
    return abs(at.real) < PORTAL_M


def darkened(trip, is_dark=in_tunnel, gps=lambda reading: None, scan=lambda scan: scan):
    """`gps` and `scan` give what becomes of each in the dark; None leaves it out."""
    dark_ms = {e.time_ms for e in trip if isinstance(e, Gps) and is_dark(place(e))}
    edits = {Gps: gps, Scan: scan}
    edited = (edits.get(type(e), lambda e: e)(e) if e.time_ms in dark_ms else e for e in trip)
    return [event for event in edited if event is not None]


def silence(scan):
    return Scan(scan.time_ms, [])


def repeater(scan):
    level_dbm = -70 + scan.time_ms // 1000 * 7 % 3
    return Scan(scan.time_ms, [Cell("GSM", 1, 1, 9, 999, 5, 5, level_dbm, serving=True)])


def streets(*routes, **traits):
    def street(route):
        lat, lon = np.array([TOWN.plane.to_e7(*point) for point in route]).T / 1e7
        return Street(lat, lon, **{"speed_mps": 12.0, "kind": "primary", **traits})

    return [street(route) for route in routes]


def in_town(built, at):
    """From the map's plane to the town's."""
    plane = built.model.plane
    return np.array([complex(*TOWN.plane.to_xy(*plane.to_e7(z.real, z.imag))) for z in at])


def placement(built, trips):
    """For each dark scan of `trips` that the map keeps: its true error, and the stated one."""
    readings = sorted((e.time_ms, place(e)) for t in trips for e in t if isinstance(e, Gps))
    truth = dict(readings)
    errors_m, stated_m = [], []
    for one in unpack(built.model.dark_passes)[0]:
        times_ms = one.start_ms + np.rint(one.time_s[one.dark] * 1000).astype(int)
        placed = one.pooled.take(one.dark)
        for time_ms, at, radius_m in zip(times_ms, in_town(built, placed.at), placed.error_m):
            if time_ms in truth:
                errors_m.append(abs(at - truth[time_ms]))
                stated_m.append(radius_m)
    return np.array(errors_m), np.array(stated_m)


def dark_spots(built):
    """As the file has them: their places in the town, and their placement errors."""
    from spotfix_tools.mapping.reader import decode_spots

    spots = decode_spots(Map(built.data))
    spots = spots.take(spots.placement_m > 0)
    return in_town(built, spots.x_m + 1j * spots.y_m), spots.placement_m


def stretches(built):
    return stretches_of(Map(built.data))
