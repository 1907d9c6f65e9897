"""Which of a map's cells a reading means, seen through where Cell-ID puts it."""

import numpy as np
import pytest

from spotfix import Cell, Map, Scan, Tracker, reasons
from spotfix.projection import Plane
from spotfix_tools.mapping.model import Entries, MapCell, MapModel, Spots
from spotfix_tools.mapping.writer import encode

BSID = 0xF1_22_33_44_55_66
# Each cell's name, its place in km and its identity.
CELLS = {
    "gsm": (0.1, Cell("GSM", 262, 1, 700, 4711, 33, 21)),
    "gsm of another area": (0.2, Cell("GSM", 262, 1, 701, 4711, 35, 21)),
    "lone gsm": (0.25, Cell("GSM", 262, 1, 701, 4712, 40, 3)),
    "umts": (0.3, Cell("UMTS", 262, 1, 800, 70_004_711, 10836, 300)),
    "lte": (0.4, Cell("LTE", 262, 1, 900, 26_379_013, 1300, 199)),
    "lte neighbour": (0.5, Cell("LTE", code=324)),
    "nbiot": (0.6, Cell("NBIOT", 262, 1, 901, 26_379_013, 3740, 199)),
    "nr": (0.7, Cell("NR", 262, 1, 70_000, 2**35 + 5, 640_000, 1007)),
    "nr twin": (0.8, Cell("NR", 262, 1, 70_000, 5 + 2**34, 640_000, 1006)),
    "wimax": (0.9, Cell("WIMAX", cell=BSID, channel=3_500_000, code=96)),
    "wimax twin": (1.0, Cell("WIMAX", cell=BSID - 2**47, channel=3_500_000 - 65536, code=96)),
    "far lte": (30.0, Cell("LTE", 262, 1, 905, 27_000_001, 1300, 8)),
    "far neighbour": (30.1, Cell("LTE", code=324)),
}


@pytest.fixture(scope="module")
def spot_map():
    x_m = np.array([1000 * km for km, _ in CELLS.values()])
    zeros, ones, numbers = 0 * x_m, 0 * x_m + 1, np.arange(len(x_m))
    spots = Spots(x_m, zeros, zeros, zeros, zeros, zeros, 0 * numbers, ones)
    cells = [MapCell(identity, 1000 * km, 0, 150) for km, identity in CELLS.values()]
    heard = Entries(numbers, numbers, ones, -80 * ones, 3 * ones)
    return Map(encode(MapModel(Plane(0, 0), 15, spots, cells, heard, Entries.empty())))


def meant(tracker, *cells):
    """The name of the cell that the first stands for."""
    cells[0].serving = True
    fix = tracker.feed(Scan(0, list(cells)))
    if fix.source == "none" or fix.reason == reasons.UNKNOWN_SERVING:
        return None
    x_m, _ = Plane(0, 0).to_xy(fix.lat_e7, fix.lon_e7)
    return next(name for name, (km, _) in CELLS.items() if abs(1000 * km - x_m) < 1)


CASES = {
    "GSM, whole": (Cell("GSM", 262, 1, 700, 4711, 33, 21), "gsm"),
    "GSM, an id in its area": (Cell("GSM", area=701, cell=4711), "gsm of another area"),
    "GSM, an id in a third area": (Cell("GSM", 262, 1, 702, 4711), None),
    "GSM, an id with no area": (Cell("GSM", cell=4712), "lone gsm"),
    "GSM, an id on its channel": (Cell("GSM", cell=4711, channel=35), "gsm of another area"),
    "GSM, another operator": (Cell("GSM", 262, 2, 700, 4711, 33, 21), None),
    "GSM, retuned": (Cell("GSM", 262, 1, 700, 4711, 99, 5), "gsm"),
    "GSM, channel and BSIC": (Cell("GSM", channel=35, code=21), "gsm of another area"),
    "GSM, channel alone": (Cell("GSM", channel=33), "gsm"),
    "GSM, another BSIC": (Cell("GSM", channel=33, code=22), None),
    "UMTS, id alone": (Cell(cell=70_004_711), "umts"),
    "UMTS, PSC": (Cell("UMTS", code=300), "umts"),
    "UMTS, PSC on another carrier": (Cell("UMTS", channel=10812, code=300), None),
    "LTE, no area or channel": (Cell("LTE", 262, 1, cell=26_379_013), "lte"),
    "LTE, a new TAC": (Cell("LTE", 262, 1, 999, 26_379_013), "lte"),
    "LTE, a shared mast": (Cell("LTE", 262, 3, 900, 26_379_013, 1300, 199), "lte"),
    "LTE, another operator's id": (Cell("LTE", 262, 3, 900, 26_379_013, 1300, 7), None),
    "LTE, another country": (Cell("LTE", 232, 1, 900, 26_379_013), None),
    "LTE, PCI": (Cell("LTE", code=199), "lte"),
    "LTE, a known PCI with another id": (Cell("LTE", 262, 1, 900, 26_000_000, 1300, 199), None),
    "NB-IoT, an LTE cell's id": (Cell("NBIOT", cell=26_379_013), "nbiot"),
    "NB-IoT, PCI and channel": (Cell(channel=3740, code=199), "nbiot"),
    "NR, 36 bits": (Cell("NR", cell=2**35 + 5), "nr"),
    "NR, the same low 32 bits": (Cell("NR", cell=2**34 + 5), "nr twin"),
    "NR, PCI": (Cell("NR", channel=640_000, code=1007), "nr"),
    "WiMAX, 48 bits": (Cell("WIMAX", cell=BSID), "wimax"),
    "WiMAX, all but the top bit": (Cell("WIMAX", cell=BSID - 2**47), "wimax twin"),
    "WiMAX, preamble and kHz": (Cell("WIMAX", channel=3_500_000, code=96), "wimax"),
    "nothing to go by": (Cell("LTE", 262, 1), None),
}


@pytest.mark.parametrize("case", CASES)
def test_a_reading_matches_on_the_fields_that_both_have(spot_map, backend, case):
    heard, expected = CASES[case]
    assert meant(Tracker(spot_map, "cell", backend), heard) == expected


@pytest.mark.parametrize(
    ("beside", "expected"),
    [
        (Cell("LTE", cell=26_379_013), "lte neighbour"),
        (Cell("LTE", cell=27_000_001), "far neighbour"),
        (Cell("LTE", code=199), "lte neighbour"),
        (Cell("LTE", code=8), "far neighbour"),
    ],
    ids=["a near id", "a far id", "a near code", "a far code"],
)
def test_a_code_that_repeats_is_the_one_beside_the_other_cells(spot_map, backend, beside, expected):
    assert meant(Tracker(spot_map, "cell", backend), Cell("LTE", code=324), beside) == expected


def test_a_code_alone_is_the_one_near_the_last_fix(spot_map, backend):
    tracker = Tracker(spot_map, "cell", backend)
    for cell, expected in (27_000_001, "far neighbour"), (26_379_013, "lte neighbour"):
        meant(tracker, Cell("LTE", cell=cell))
        assert meant(tracker, Cell("LTE", code=324)) == expected


def test_a_code_that_the_map_has_only_far_away_is_unknown(spot_map, backend):
    tracker = Tracker(spot_map, "cell", backend)
    assert meant(tracker, Cell("LTE", code=8), Cell("LTE", cell=26_379_013)) is None


def test_a_neighbour_of_the_survey_is_found_when_it_serves_with_an_id(spot_map, backend):
    serving = Cell("LTE", 262, 1, 900, 26_111_111, 1300, 324)
    tracker = Tracker(spot_map, "cell", backend)
    assert meant(tracker, serving, Cell("LTE", code=199)) is None  # codes start no track
    assert meant(tracker, CELLS["lte"][1]) == "lte"
    assert meant(tracker, serving, Cell("LTE", code=199)) == "lte neighbour"
