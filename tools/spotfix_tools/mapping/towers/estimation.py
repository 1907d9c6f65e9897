"""Finds a tower's azimuth, and its position if that is open, from what a survey saw of it.

The posterior is computed on a grid. Its mean is the estimate and its spread the error, so a tower
that may stand on either side of a straight road gets a wide error instead of a wrong side.
"""

import copy
import math

import numpy as np

from spotfix_tools.arrays import Floats
from spotfix_tools.mapping.towers.levels import Hearing
from spotfix_tools.mapping.towers.path_loss_fit import INDEPENDENCE
from spotfix_tools.mapping.towers.sightings import Sightings
from spotfix_tools.mapping.towers.transmitters import Antennas, Transmitter
from spotfix_tools.radio.propagation import sector_gain_db

_AZIMUTHS_DEG = np.arange(0, 360, 20, dtype=np.float32)
# Cells of one network differ in band, power and tilt.
_OFFSETS_DB = np.array([-7, 0, 7], np.float32)
_OFFSET_LOG_PRIOR = np.log([0.2, 0.6, 0.2])
_SIDE = np.linspace(-2.5, 2.5, 11, dtype=np.float32)
_MIN_POSITION_ERROR_M = 50.0
_MIN_AIM_ERROR_DEG = 15.0
_UNAIMED = 0.1  # the chance that a fitted azimuth says nothing


def first_guess(transmitter: Transmitter, sightings: Sightings) -> Transmitter:
    """Where the cell was strongest, give or take the range that its level or its TA implies."""
    tower = copy.copy(transmitter.tower)
    at = int(
        np.argmax(np.where(sightings.heard > 0, sightings.level_dbm + 20 * sightings.heard, -999))
    )
    tower.x_m, tower.y_m, tower.estimated = float(sightings.x_m[at]), float(sightings.y_m[at]), True
    range_m = 1000 * 10 ** ((tower.level_1km_dbm - sightings.level_dbm[at]) / (10 * tower.exponent))
    if sightings.ta_share[at]:
        range_m = sightings.range_m[at]
    return transmitter._replace(tower=tower, position_error_m=float(np.clip(range_m, 400, 5000)))


def refined(transmitter: Transmitter, sightings: Sightings, hearing: Hearing) -> Transmitter:
    """The transmitter in the light of the survey. What the list gave exactly stays."""
    tower, error_m = copy.copy(transmitter.tower), transmitter.position_error_m
    is_aimed = tower.azimuth_deg is not None and not transmitter.unaimed
    azimuths_deg = _AZIMUTHS_DEG
    if is_aimed or tower.beam_deg >= 360:
        if not error_m:
            return transmitter
        azimuths_deg = np.array([tower.azimuth_deg or 0], np.float32)

    for _ in range(2 if error_m else 1):  # the second grid is laid over what the first found
        side_m = _SIDE * error_m if error_m else np.zeros(1, np.float32)
        x_m, y_m = (axis.ravel() for axis in np.meshgrid(tower.x_m + side_m, tower.y_m + side_m))
        log_weights = _log_posterior(transmitter, x_m, y_m, azimuths_deg, sightings, hearing)
        weights = np.exp(log_weights - log_weights.max())
        weights /= weights.sum()
        if error_m:
            by_place = weights.sum(axis=(0, 1))
            tower.x_m, tower.y_m = float(by_place @ x_m), float(by_place @ y_m)
            variance = by_place @ ((x_m - tower.x_m) ** 2 + (y_m - tower.y_m) ** 2) / 2
            error_m = max(math.sqrt(variance + (error_m / 4) ** 2), _MIN_POSITION_ERROR_M)

    tower.level_1km_dbm += float(weights.sum(axis=(1, 2)) @ _OFFSETS_DB)
    transmitter = transmitter._replace(tower=tower, position_error_m=error_m)
    if len(azimuths_deg) == 1:
        return transmitter
    resultant = complex(weights.sum(axis=(0, 2)) @ np.exp(1j * np.radians(azimuths_deg)))
    if abs(resultant) < 0.3:
        return transmitter
    tower.azimuth_deg = math.degrees(np.angle(resultant)) % 360
    spread_deg = math.degrees(math.sqrt(-2 * math.log(min(abs(resultant), 1))))
    return transmitter._replace(
        aim_error_deg=math.hypot(spread_deg, _MIN_AIM_ERROR_DEG), unaimed=_UNAIMED
    )


def _log_posterior(
    prior: Transmitter,
    x_m: Floats,
    y_m: Floats,
    azimuths_deg: Floats,
    sightings: Sightings,
    hearing: Hearing,
) -> Floats:
    """Indexed by level offset, azimuth and position."""
    tower = prior.tower
    east_m, north_m = sightings.x_m - x_m[:, None], sightings.y_m - y_m[:, None]
    range_m = np.hypot(east_m, north_m)
    antenna = Antennas.of([prior._replace(position_error_m=0.0, aim_error_deg=0.0)])
    off_deg = np.degrees(np.arctan2(east_m, north_m)) - azimuths_deg[:, None, None]
    mean_dbm = antenna.on_beam_dbm(range_m) + sector_gain_db(off_deg, antenna.beam_deg)
    fit = sightings.log_likelihood(mean_dbm + _OFFSETS_DB[:, None, None, None], tower.shadowing_db)

    # Student's t, since a stale TA can be far off.
    ta_variance = hearing.ta_error_m**2 + sightings.range_spread_m**2
    misfit = (sightings.range_m - hearing.ta_bias_m - range_m) ** 2 / ta_variance
    fit = fit - (sightings.ta_share * 2.5 * np.log1p(misfit / 4)).sum(axis=-1)

    log_weights: Floats = INDEPENDENCE * fit + _OFFSET_LOG_PRIOR[:, None, None]
    if prior.position_error_m:
        squares = (x_m - tower.x_m) ** 2 + (y_m - tower.y_m) ** 2
        log_weights -= squares / (2 * prior.position_error_m**2)
    if tower.azimuth_deg is not None and prior.aim_error_deg:
        turns = ((azimuths_deg - tower.azimuth_deg + 180) % 360 - 180) / prior.aim_error_deg
        density = np.exp(-(turns**2) / 2) / (prior.aim_error_deg * math.sqrt(2 * math.pi))
        log_weights += np.log((1 - prior.unaimed) * density + prior.unaimed / 360)[:, None]
    return log_weights
