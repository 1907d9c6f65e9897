import gzip
import tracemalloc

import pytest

from spotfix import Cell, SpotfixError
from spotfix.projection import Plane
from spotfix_tools.inputs.area import Area
from spotfix_tools.inputs.source import Source
from spotfix_tools.inputs.towers.selection import Selection
from spotfix_tools.inputs.towers.tower_list import Listed, read_tower_list
from spotfix_tools.mapping.towers.sites import sector_numbers, transmitters_of
from support import real_data

HEADER = (
    "radio,mcc,net,area,cell,unit,lon,lat,range,samples,changeable,created,updated,averageSignal\n"
)
ROWS = (
    "LTE,1,1,7,256001,212,10.5,50.25,1000,14,1,1500000000,1700000000,0\n"
    "GSM,1,2,8,4711,0,10.625,50.125,,,0,1500000000,1700000000,0\n"
)
EXPECTED = [
    Listed(Cell("LTE", 1, 1, 7, 256001, code=212), 50.25, 10.5, True, 1000, 14),
    Listed(Cell("GSM", 1, 2, 8, 4711), 50.125, 10.625),
]


def read(path, notes=None, **selection):
    with Source(path, notes=notes) as source:
        return read_tower_list(source, Selection(**selection))


@pytest.mark.parametrize(
    "content",
    [
        HEADER + ROWS,
        ROWS,
        gzip.compress(ROWS.encode()),
        (HEADER + ROWS).encode("utf-16"),
        "Masts of the town\r\n\r\n" + (HEADER.upper() + ROWS).replace("\n", "\r\n"),
        (HEADER + ROWS).replace(",", ";").replace(".", ","),
        ROWS.replace(",", ";").replace(".", ","),
        ROWS.replace(",1000,", ',"1,000",'),
    ],
    ids=[
        "header",
        "no header",
        "gzip",
        "utf-16",
        "title",
        "semicolons",
        "semicolons, no header",
        "thousands",
    ],
)
def test_a_list_reads_the_same_however_it_was_saved(write, content):
    assert read(write("towers", content)) == EXPECTED


def test_a_real_export_without_a_header():
    rows = read(real_data("towers", "opencellid-no-header.csv"), area=Area(2, 36, 8, 37))
    assert len(rows) == 8
    assert all(
        row.averaged and row.identity.mcc == 603 and row.identity.code is None for row in rows
    )
    assert all(36 < row.lat < 37 for row in rows)


def test_antenna_columns(write):
    rows = read(
        write(
            "towers",
            "Cell ID,Latitude,Longitude,Azimuth (deg),Beam width,Height (m),EIRP,Frequency\n"
            "1,50,10,120,90,42,58,1.8 GHz\n2,50,10,omni,,,,806000\n3,50,10,-1,0,,,\n",
        )
    )
    assert rows[0][6:] == pytest.approx((120, 90, 42, 43, 1800))
    assert rows[1][6:] == (None, 360, None, None, pytest.approx(806))
    assert rows[2][6:] == (None,) * 5


@pytest.mark.parametrize(
    ("selection", "cells"),
    [
        ({"area": Area(10.4, 50.2, 10.6, 50.3)}, [256001]),
        ({"operators": {(1, 2)}}, [4711]),
        ({"radios": {"LTE", "NR"}}, [256001]),
    ],
)
def test_filters(write, selection, cells):
    assert [row.identity.cell for row in read(write("towers", ROWS), **selection)] == cells


def test_an_area_across_the_date_line(write):
    path = write("towers", "cell,lat,lon\n1,-16.8,179.99\n2,-16.8,-179.99\n3,-16.8,0.5\n")
    assert [row.identity.cell for row in read(path, area=Area(179, -17, 181, -16))] == [1, 2]


@pytest.mark.slow
def test_a_long_list_is_filtered_without_being_held(write):
    far = "".join(f"GSM,1,1,9,{n},0,{n % 170}.5,-20.5,1000,3,1,0,0,0\n" for n in range(30_000))
    path = write("world.csv.gz", gzip.compress((far + ROWS).encode()))
    tracemalloc.start()
    rows = read(path, area=Area(10, 50, 11, 51))
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert rows == EXPECTED
    assert peak_bytes < len(far) / 1.5


def test_a_cell_listed_twice_keeps_the_better_measured_row(write):
    again = "LTE,1,1,9,256001,212,10.6,50.3,1000,2,1,0,0,0\n"
    assert read(write("towers", ROWS + again)) == EXPECTED


def test_code_0_is_real_among_other_codes(write):
    rows = "".join(f"{n + 1000},{n},50,10\n" for n in range(10))
    assert read(write("towers", "cell,pci,lat,lon\n" + rows))[0].identity.code == 0


def test_bad_rows_are_counted_with_their_lines(write):
    notes = []
    bad = "CDMA,1,1,7,5,0,10.5,50.25,,,1,,,\nLTE,1,1,7,6,0,0,0,,,1,,,\n"
    assert read(write("towers", HEADER + ROWS + bad), notes) == EXPECTED
    assert "line 4" in notes[0] and "radio" in notes[0]
    assert "line 5" in notes[1] and "no position" in notes[1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (HEADER, "has no cell"),
        ("name,place\nA,B\n", "no column is named lat"),
        ("lat,lon\n50,10\n", "no column is named cell"),
        ("cell,lat,lon\n2.64E+07,50,10\n", "line 2.*rounded by a spreadsheet"),
        ("cell,lat,lon,Power (W)\n1,50,10,20\n", "in W. Give power in dBm"),
        ("cell,lat,lon\n1,5700000,390000\n", "not decimal degrees"),
        ("cellid,lat,lon,measured_at\n1,50,10,1500000000\n", "measurements, not towers"),
        ("cell,lat,lon\n1,50,10\n2,-33,151\n", "line 3.*--area"),
    ],
)
def test_refusals_name_the_cause(write, content, message):
    with pytest.raises(SpotfixError, match=message):
        read(write("towers", content))


def _mast(site, last_bytes):
    return [Listed(Cell("LTE", 1, 1, cell=site << 8 | n), 50 + site / 1e4, 10) for n in last_bytes]


def test_sectors_follow_runs_of_three_and_the_habits_of_other_masts():
    rows = _mast(500, [1, 2, 3, 13, 14, 15]) + _mast(501, [1, 2, 3]) + _mast(502, [2, 3, 14, 40])
    sectors = sector_numbers(rows)
    assert [sectors.get(n) for n in range(13)] == [0, 1, 2, 0, 1, 2, 0, 1, 2, 1, 2, None, None]


def test_only_a_mast_with_no_azimuth_gets_a_guess():
    rows = _mast(500, [0, 1, 2])
    rows[1] = rows[1]._replace(azimuth_deg=77)
    rows.append(Listed(Cell("LTE", cell=9), 50.1, 10, averaged=True, range_m=2000, samples=5))
    cells = transmitters_of(rows, Plane(500_000_000, 100_000_000), "urban", None, True)
    assert [cell.tower.azimuth_deg for cell in cells] == [30, 77, 270, None]
    assert [cell.unaimed > 0 for cell in cells[:3]] == [True, False, True]
    assert [cell.position_error_m for cell in cells] == [0, 0, 0, 800]
