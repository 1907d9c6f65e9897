"""A column or a placeholder is read for what it is, or the user is told."""

import pytest

from spotfix_tools.inputs.source import Source
from spotfix_tools.inputs.towers.selection import Selection
from spotfix_tools.inputs.towers.tower_list import read_tower_list
from support import real_data


@pytest.mark.parametrize(
    ("columns", "row", "expected"),
    [
        ("cell_id,eci,dbm", "12,11016972,-90", ",,,,11016972,,,-90,,1"),
        ("cellid,enodeb,dbm", "12,43035,-90", ",,,,11016972,,,-90,,1"),
        ("rat,cid,rnc,dbm", "3G,300,5,-90", "UMTS,,,,327980,,,-90,,1"),
        ("cell (hex),tac [hex],dbm", "1000,10,-90", ",,,16,4096,,,-90,,1"),
        ("lac,tac,cell,psc,pci,rsrp,rscp", "-1,7,999,5,,,-90", ",,,7,999,,5,-90,,1"),
        ("rat,cell,arfcn,bsic,dbm,ta", "2G,65535,65535,7,-90,255", "GSM,,,,,,7,-90,,1"),
        ("rat,cell,pci,dbm,ta", "4G,999,65535,-90,255", "LTE,,,,999,,,-90,255,1"),
        ("cell,pci,dbm", "9223372036854775807.0,7,-90", ",,,,,,7,-90,,1"),
    ],
)
def test_a_survey_column_is_read_for_what_it_is(understood, columns, row, expected):
    notes = []
    assert understood(f"time,{columns}\n1,{row}\n", notes).endswith(f"Z,,,{expected}\n")
    assert not notes


@pytest.mark.parametrize(
    ("columns", "row", "note"),
    [
        ("CellID,dbm", "12,-90", "CellID is never above 12"),
        ("pci,Serving Cell ID,dbm", "12,999,-90", "'Serving Cell ID' is not read. If it is cell"),
        ("cell,dbm,dbm", "999,-90,-70", "2 columns could be dbm"),
        ("cell,dbm,rsrp", "999,-70,-90", "'dbm' and 'rsrp' differ, first at line 2"),
        ("cell,dbm,TA (m)", "999,-90,780", "'TA (m)' is left out"),
        ("cell,dbm,gps_lat,gps_lon", "999,-90,1,2", "'gps_lat' is not read"),
    ],
)
def test_a_survey_column_that_is_not_what_it_seems_is_named(understood, columns, row, note):
    notes = []
    understood(f"time,{columns}\n1,{row}\n", notes)
    assert note in notes[0]


@pytest.mark.parametrize("neighbour_id", [0, 65535, 268435455, 999])
def test_a_neighbours_placeholder_is_no_cell_id(understood, neighbour_id):
    read = understood(f"time,cell,pci,dbm\n1,999,7,-90\n1,{neighbour_id},8,-99\n")
    assert read.endswith("Z,,,,,,,,,8,-99,,0\n") and ",999,,7,-90,,1\n" in read


def towers(path):
    notes = []
    with Source(path, notes=notes) as source:
        return read_tower_list(source, Selection()), notes


def tower_list(columns, *rows):
    lines = (f"50.{index},10,{1000 + index},{row}\n" for index, row in enumerate(rows))
    return f"lat,lon,cell,{columns}\n" + "".join(lines)


@pytest.mark.parametrize(
    ("codes", "expected"),
    [([0, -1, -1, -1, -1, -1], [None] * 6), ([0, 1, 2], [0, 1, 2]), ([0, 0, 7], [None, None, 7])],
)
def test_a_code_of_0_counts_only_where_it_is_as_rare_as_any_other(save, codes, expected):
    rows, _ = towers(save(tower_list("unit", *codes)))
    assert [row.identity.code for row in rows] == expected


@pytest.mark.parametrize(
    ("column", "value", "field"),
    [("azimuth", 0, "azimuth_deg"), ("power", 0, "power_dbm"), ("freq", 6300, "frequency_mhz")],
)
def test_a_tower_column_of_placeholders_is_named_and_left_out(save, column, value, field):
    rows, (note,) = towers(save(tower_list(column, *[value] * 3)))
    assert [getattr(row, field) for row in rows] == [None] * 3 and column in note


def test_a_stated_unit_is_converted(save):
    (row,), _ = towers(save(tower_list("Range (km),Azimuth [rad]", "1.5,3.14159")))
    assert (row.range_m, round(row.azimuth_deg)) == (1500, 180)


def test_a_real_list_whose_codes_are_all_placeholders():
    rows, _ = towers(real_data("faults", "towers-unit-0.csv"))
    assert len(rows) > 20 and {row.identity.code for row in rows} == {None}


def test_a_real_export_under_a_renamed_header(save):
    path = real_data("faults", "towers-renamed-header.csv")
    usual = "radio,mcc,net,area,cell,unit,lon,lat,range,samples,changeable,created,updated,x\n"
    rows, _ = towers(path)
    assert rows == towers(save(usual + path.read_text().partition("\n")[2]))[0]
    assert all(row.averaged for row in rows)


def test_a_real_list_with_an_ecellid_column():
    rows, _ = towers(real_data("faults", "towers-ecellid.csv"))
    assert (rows[0].identity.cell, rows[0].identity.code) == (10335745, 131)
    assert all(row.identity.cell for row in rows)
