"""Two corrections to a survey's levels: for stale scans, and for each trip's own offset."""

import numpy as np

from spotfix_tools.arrays import Floats, Ints, sum_by
from spotfix_tools.mapping.squares import square_keys
from spotfix_tools.mapping.survey.columns import Scans
from spotfix_tools.mapping.survey.logs import Readings

# The weight of a scan that repeats the last. The modem has not measured again, as a rule, so the
# levels belong to an earlier place.
_STALE_WEIGHT = 0.2
# Trips are compared where they hear one cell in one square of this size.
_PLACE_M = 45.0
# An offset is drawn towards 0 as if the trip had agreed with the others at this many more places.
_PRIOR_PLACES = 4.0
_ROUNDS = 12
# All trips are corrected at once, so a whole step would overshoot.
_STEP = 0.6


def scan_weights(heard: Readings, scan_count: int) -> Floats:
    """`heard` is in order of scan, and then of cell."""
    counts = np.bincount(heard.scan, minlength=scan_count)
    earlier = np.maximum(np.arange(len(heard)) - counts[heard.scan], 0)
    same = (heard.scan[earlier] == heard.scan - 1) & (heard.key[earlier] == heard.key)
    change_db = np.abs(heard.dbm[earlier] - heard.dbm)  # NaN if a level is unknown
    stale = sum_by(heard.scan, same & ~(change_db > 0), scan_count) == counts
    stale &= sum_by(heard.scan, change_db == 0, scan_count) > 0
    stale &= np.diff(counts, prepend=0) == 0
    return np.where(stale, _STALE_WEIGHT, 1.0).astype(np.float32)


def trip_offsets_db(heard: Readings, scans: Scans, scan_passes: Floats) -> Floats:
    """By trip, how much higher its levels are than the others', as with another modem or antenna.

    Ridge regression of  level = mean[cell and square] + offset[trip],  by damped Jacobi steps.
    """
    heard = heard.take(~np.isnan(heard.dbm))
    square = square_keys(scans.x_m, scans.y_m, _PLACE_M)
    place = _numbered(heard.key, square[heard.scan])[1]
    pairs, pair = _numbered(place, scans.trip[heard.scan])
    place, trip, trip_count = pairs >> 32, pairs & 0xFFFFFFFF, int(scans.trip.max(initial=0)) + 1
    passes = sum_by(pair, scan_passes[heard.scan])
    dbm = sum_by(pair, scan_passes[heard.scan] * heard.dbm) / passes
    weight = np.minimum(passes, 1)
    share = weight / sum_by(place, weight)[place]
    # A place tells of a trip's offset only as far as other trips were there too.
    information = sum_by(trip, weight * (1 - share), trip_count) + _PRIOR_PLACES
    offsets_db = np.zeros(trip_count)
    for _ in range(_ROUNDS):
        aligned_dbm = dbm - offsets_db[trip]
        residual_db = aligned_dbm - sum_by(place, share * aligned_dbm)[place]
        slope = sum_by(trip, weight * residual_db, trip_count) - _PRIOR_PLACES * offsets_db
        offsets_db += _STEP * slope / information
    return offsets_db


def _numbered(high: Ints, low: Ints) -> tuple[Ints, Ints]:
    """The distinct pairs, as high << 32 | low, and the number of each row's pair."""
    return np.unique(high.astype(np.int64) << 32 | low, return_inverse=True)
