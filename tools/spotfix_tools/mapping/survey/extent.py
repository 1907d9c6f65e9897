"""Refuses a survey that is too large for a map, before the work of building one."""

import numpy as np

from spotfix import SpotfixError
from spotfix.map import layout
from spotfix_tools.mapping.squares import square_keys
from spotfix_tools.mapping.survey.columns import Survey
from spotfix_tools.mapping.writer import check_limits
from spotfix_tools.outputs.text import iso_time

_CHUNK_POINTS = 1_000_000


def check_extent(survey: Survey, spot_size_m: float) -> None:
    scans = survey.scans
    try:
        check_limits(0, max(np.abs(scans.x_m).max(), np.abs(scans.y_m).max()), spot_size_m)
    except SpotfixError as error:
        apart_m = np.hypot(scans.x_m - np.median(scans.x_m), scans.y_m - np.median(scans.y_m))
        far = int(apart_m.argmax())
        lat_e7, lon_e7 = survey.plane.to_e7(float(scans.x_m[far]), float(scans.y_m[far]))
        raise SpotfixError(
            f"{error}. The furthest scan is at {lat_e7 / 1e7:.4f}, {lon_e7 / 1e7:.4f}, "
            f"from {iso_time(int(scans.time_ms[far]))}"
        ) from None
    _check_spot_count(survey, spot_size_m)


def _check_spot_count(survey: Survey, size_m: float) -> None:
    """Counts the squares under points along the paths, until there are too many."""
    legs = survey.legs
    counts = np.ceil(np.hypot(legs.east_m, legs.north_m) / size_m * 2).astype(np.int64)
    ends = np.cumsum(counts)
    if len(ends) == 0 or ends[-1] <= layout.MAX_SPOTS:
        return
    seen = np.zeros(0, np.int64)
    for first in range(0, ends[-1], _CHUNK_POINTS):
        point = np.arange(first, min(first + _CHUNK_POINTS, ends[-1]))
        leg = np.searchsorted(ends, point, side="right")
        share = (ends[leg] - point) / counts[leg]
        x_m = legs.x_m[leg] + share * legs.east_m[leg]
        y_m = legs.y_m[leg] + share * legs.north_m[leg]
        # np.unique hashes, which at this size takes ten times as long.
        seen = np.sort(np.append(seen, square_keys(x_m, y_m, size_m)))
        seen = seen[np.append(True, np.diff(seen) != 0)]
        check_limits(len(seen), 0, size_m)
