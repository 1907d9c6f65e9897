"""The builder's corrections for stale scans and for each trip's level offset."""

import numpy as np
import pytest

from roadside import Road, scans_of
from spotfix_tools.mapping.survey.columns import Scans, collect
from spotfix_tools.mapping.survey.corrections import scan_weights, trip_offsets_db
from spotfix_tools.mapping.survey.fitting import fit
from spotfix_tools.mapping.survey.logs import Readings


def readings(rows):
    scan, cell, dbm = np.array(rows, float).T
    none = np.full(len(rows), np.nan)
    return Readings(scan.astype(int), cell.astype(int), dbm, none, np.zeros(len(rows), bool))


@pytest.mark.parametrize(
    ("first", "second", "stale"),
    [
        ({1: -70, 2: -80}, {1: -70, 2: -80}, True),
        ({1: -70, 2: -80}, {1: -70, 2: np.nan}, True),
        ({1: -70, 2: -80}, {1: -70, 2: -81}, False),
        ({1: -70, 2: -80}, {1: -70, 3: -80}, False),
        ({1: -70, 2: -80}, {2: -80}, False),
        ({2: -80}, {1: -70, 2: -80}, False),
        ({1: np.nan}, {1: np.nan}, False),
    ],
)
def test_a_scan_is_stale_when_it_repeats_the_levels_of_the_last(first, second, stale):
    rows = [(n, *reading) for n, scan in enumerate((first, second)) for reading in scan.items()]
    weights = scan_weights(readings(rows), 2)
    assert weights[0] == 1 and (weights[1] < 1) == stale


@pytest.mark.parametrize("seed", range(5))
def test_offsets_are_those_of_a_plain_ridge_regression(seed):
    random = np.random.default_rng(seed)
    trip, place = np.nonzero(random.random((6, 40)) < 0.5)
    dbm = random.normal(-90, 9, 40)[place] + random.normal(0, 5, 6)[trip]
    dbm += random.normal(0, 2, len(trip))
    design = np.hstack([np.eye(6)[trip], np.eye(40)[place]])
    ridge = np.diag([4.0] * 6 + [1e-9] * 40)
    expected = np.linalg.solve(design.T @ design + ridge, design.T @ dbm)[:6]

    scans = Scans(trip, np.arange(len(trip)), 100.0 * place, np.zeros(len(trip)))
    heard = readings([(scan, 0, level) for scan, level in enumerate(dbm)])
    found = trip_offsets_db(heard, scans, np.ones(len(trip)))
    assert found - found.mean() == pytest.approx(expected - expected.mean(), abs=0.1)


def test_a_survey_by_two_modems_is_as_sharp_as_one_by_one():
    def spread_db(offset_db):
        trips = [Road().drive(day) for day in range(4)]
        for cell in (cell for trip in trips[2:] for scan in scans_of(trip) for cell in scan.cells):
            cell.dbm += offset_db
        return np.median(fit(collect(trips, None)[0], 15, 15).heard.spread)

    assert spread_db(12) == pytest.approx(spread_db(0), abs=0.1)
