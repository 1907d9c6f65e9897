"""The mean level that a tower gives at a place: path loss and the antenna's pattern.

Hata's model is a straight line in log distance, so every model is stored in a `Tower` as the level
on the beam at 1 km and an exponent.
"""

import math
from typing import NamedTuple

import numpy as np

from spotfix.map.reader import Tower
from spotfix_tools.arrays import Floats

TERRAINS = ("city", "urban", "suburban", "open")
DEFAULT_TERRAIN = "urban"
BEAM_DEG = 65.0
HEIGHT_M = 30.0
SHADOWING_DB = 8.0
FRONT_TO_BACK_DB = 20.0
# The strongest of several normal levels is close to a softmax at this many standard deviations.
SOFTNESS = 0.7
# A sector panel's gain on its beam, less the cable's loss.
ANTENNA_GAIN_DB = 15.0


class Radio(NamedTuple):
    """What is usual for a macro cell of one radio."""

    frequency_mhz: float
    power_dbm: float  # into the antenna
    pilot_db: float  # the part of that power which the modem's level measures
    sensitivity_dbm: float
    window_db: float  # how far below the strongest cell a neighbour is still reported


# LTE and NR measure one subcarrier of hundreds. Their neighbours share a channel and drown each
# other, whereas GSM's each have their own.
_RADIOS = {
    "GSM": Radio(900, 43, 0, -108, 25),
    "UMTS": Radio(2100, 43, -10, -115, 12),
    "LTE": Radio(1800, 46, -28, -124, 8),
    "NBIOT": Radio(800, 40, -11, -135, 8),
    "NR": Radio(3500, 53, -28, -124, 8),
    "WIMAX": Radio(2600, 43, 0, -100, 20),
}


def usual(radio: str | None) -> Radio:
    return _RADIOS[radio or "LTE"]


def hata(frequency_mhz: float, height_m: float, terrain: str) -> tuple[float, float]:
    """The loss in dB at 1 km to a receiver 1.5 m up, and the exponent of distance.

    Okumura-Hata up to 1,500 MHz and its COST-231 extension above.
    """
    log_f = math.log10(frequency_mhz)
    log_h = math.log10(min(max(height_m, 10), 200))
    receiver_db = (1.1 * log_f - 0.7) * 1.5 - (1.56 * log_f - 0.8)
    base_db = 69.55 + 26.16 * log_f if frequency_mhz <= 1500 else 46.3 + 33.9 * log_f
    clutter_db = {
        "city": 3.0,
        "urban": 0.0,
        "suburban": -2 * math.log10(frequency_mhz / 28) ** 2 - 5.4,
        "open": -4.78 * log_f**2 + 18.33 * log_f - 40.94,
    }[terrain]
    return base_db - 13.82 * log_h - receiver_db + clutter_db, 4.49 - 0.655 * log_h


def log_distance(frequency_mhz: float, exponent: float) -> tuple[float, float]:
    """As `hata`, for free space out to 100 m and `exponent` from there."""
    return 12.45 + 20 * math.log10(frequency_mhz) + 10 * exponent, exponent


def make_tower(
    radio: str | None,
    x_m: float,
    y_m: float,
    *,
    azimuth_deg: float | None = None,
    beam_deg: float | None = None,
    height_m: float | None = None,
    power_dbm: float | None = None,
    frequency_mhz: float | None = None,
    terrain: str = DEFAULT_TERRAIN,
    exponent: float | None = None,
    shadowing_db: float = SHADOWING_DB,
) -> Tower:
    """A tower with usual values for what is not given; `exponent` chooses log-distance over Hata.

    With no azimuth, a beam of 360 degrees is an omnidirectional antenna, and any other is a sector
    that may point anywhere.
    """
    defaults = usual(radio)
    beam_deg, height_m = beam_deg or BEAM_DEG, height_m or HEIGHT_M
    frequency_mhz = frequency_mhz or defaults.frequency_mhz
    power_dbm = defaults.power_dbm if power_dbm is None else power_dbm
    if exponent is None:
        loss_db, exponent = hata(frequency_mhz, height_m, terrain)
    else:
        loss_db, exponent = log_distance(frequency_mhz, exponent)
    level_1km_dbm = power_dbm + defaults.pilot_db + ANTENNA_GAIN_DB - loss_db
    return Tower(
        *(x_m, y_m, None if beam_deg >= 360 else azimuth_deg, beam_deg, height_m),
        *(power_dbm, frequency_mhz, level_1km_dbm, exponent, shadowing_db),
    )


def sector_gain_db(off_beam_deg: Floats, beam_deg: Floats | float) -> Floats:
    """3GPP's horizontal pattern: 0 on the beam, -3 dB at half its width, and a floor behind."""
    off_deg = (off_beam_deg + 180) % 360 - 180
    loss_db: Floats = np.minimum(12 * (off_deg / beam_deg) ** 2, FRONT_TO_BACK_DB)
    return -loss_db


def mean_level_dbm(tower: Tower, x_m: Floats, y_m: Floats) -> Floats:
    """The level at each place before shadowing. A tower with no azimuth radiates all round."""
    east_m, north_m = x_m - tower.x_m, y_m - tower.y_m
    range_m = np.maximum(np.hypot(east_m, north_m), max(tower.height_m, 1.0))
    level_dbm: Floats = tower.level_1km_dbm - 10 * tower.exponent * np.log10(range_m / 1000)
    if tower.azimuth_deg is not None:
        bearing_deg = np.degrees(np.arctan2(east_m, north_m))
        level_dbm += sector_gain_db(bearing_deg - tower.azimuth_deg, tower.beam_deg)
    return level_dbm
