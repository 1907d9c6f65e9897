"""The map file: what is written is what is read, for ever, and damage is refused."""

import re
import struct
import zlib
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from roadside import START_MS, Road, lte, scans_of
from spotfix import Cell, Map, SpotfixError, Tracker, kernel
from spotfix.map import layout
from spotfix.map.reader import Tower
from spotfix.projection import Plane
from spotfix_tools import learn
from spotfix_tools.mapping.model import Entries, MapCell, MapModel, Spots
from spotfix_tools.mapping.reader import decode
from spotfix_tools.mapping.squares import square_keys
from spotfix_tools.mapping.writer import encode
from support import ROOT

# Made once from Road(lte, length_m=900), with a tower for the first cell. Never write it again.
STORED = Path(__file__).with_name("version-1.map")


@pytest.fixture(params=["c", "numpy"])
def checker(request, monkeypatch):
    """A map is checked by the kernel where there is one, and otherwise in Python."""
    if request.param == "numpy":
        monkeypatch.setattr(kernel, "AVAILABLE", False)
    elif not kernel.AVAILABLE:
        pytest.skip("the kernel is not compiled")


def random_model(seed, count):
    rng = np.random.default_rng(seed)
    square = rng.choice(40 * 40, count, replace=False)
    x_m, y_m = (15 * (n - 20 + rng.uniform(0.01, 0.99, count)) for n in divmod(square, 40))
    unit = rng.random((5, count))
    links = np.zeros(count, int)
    spots = Spots(x_m, y_m, 179 * unit[0], unit[1], 70 * unit[2], unit[3], links, 99 * unit[4])
    identities = [
        Cell("WIMAX", cell=2**48 - 1, channel=3_500_000, code=113),
        Cell("NR", 310, 260, 2**24 - 1, 2**36 - 1, 650_000, 1007),
        Cell("GSM", 1, 0, 0, 0, 0, 0),
        Cell(code=7),
    ]
    cells = [MapCell(identity, 10.0 * n, -5.0, 200.0) for n, identity in enumerate(identities)]

    def entries(low, high):
        cell, spot = np.nonzero(rng.random((len(cells), count)) < 0.6)
        mean = np.where(rng.random(len(cell)) < 0.1, np.nan, rng.uniform(low, high, len(cell)))
        return Entries(
            cell, spot, rng.uniform(0.01, 1, len(cell)), mean, rng.uniform(1, 20, len(cell))
        )

    return MapModel(
        Plane(-338_000_000, -700_000_000), 15, spots, cells, entries(-140, -30), entries(0, 30)
    )


def by_place(model, entries):
    squares = square_keys(model.spots.x_m, model.spots.y_m, 15)
    return {
        (repr(model.cells[cell].identity), squares[spot]): values
        for cell, spot, *values in zip(*(getattr(entries, f.name) for f in fields(entries)))
    }


@given(st.integers(0, 1000), st.integers(1, 100))
def test_a_map_reads_back_to_within_its_units(seed, count):
    model = random_model(seed, count)
    back = decode(Map(encode(model)))
    ours, theirs = (
        m.spots.take(np.argsort(square_keys(m.spots.x_m, m.spots.y_m, 15))) for m in (model, back)
    )
    half_units = {"x_m": 0.03, "y_m": 0.03, "axis_deg": 0.36, "speed_mps": 0.17}
    for name, half_unit in (half_units | {"straightness": 0.002, "stop": 0.002}).items():
        assert getattr(theirs, name) == pytest.approx(getattr(ours, name), abs=half_unit)
    assert theirs.evidence == pytest.approx(ours.evidence, rel=0.03, abs=0.03)
    for name, half_unit in ("heard", 0.25), ("served", 0.125):
        written, read = (by_place(m, getattr(m, name)) for m in (model, back))
        assert written.keys() == read.keys()
        for key, (probability, mean, spread) in written.items():
            assert abs(read[key][0] - probability) < 0.002
            if np.isnan(mean):
                assert np.isnan(read[key][1])
            else:
                assert abs(read[key][1] - mean) <= half_unit and abs(read[key][2] - spread) < 0.063


def test_reading_and_writing_again_changes_no_spot_or_entry():
    first = Road(lte).map()
    again = Map(encode(decode(first)))
    assert (again.heard.data, again.served.data) == (first.heard.data, first.served.data)
    assert again.planes == first.planes and again.tuning == first.tuning


def test_the_grid_finds_each_spot_and_no_other():
    spot_map = Map(encode(random_model(0, 700)))
    squares = {tuple(map(spot_map.square, spot_map.spot_xy(n))): n for n in range(700)}
    around = range(layout.GRID_ORIGIN - 30, layout.GRID_ORIGIN + 30)
    for column in around:
        for row in around:
            assert spot_map.spot_in(column, row) == squares.get((column, row), -1)


def test_a_tower_reads_back():
    model = random_model(0, 9)
    model.cells[1].tower = Tower(12.5, -40, 270, 65, 30, 43, 1800, -90.5, 3.5, 8, estimated=True)
    model.cells[2].tower = Tower(0, 0, None, 360, 10, 20, 900, -80, 3, 6)
    back = decode(Map(encode(model)))
    for cell in model.cells:
        tower = next(other.tower for other in back.cells if other.identity == cell.identity)
        assert (tower and vars(tower)) == (cell.tower and vars(cell.tower))


def test_a_stored_map_of_version_1_opens_locates_and_learns(checker):
    road, spot_map = Road(lte, length_m=900), Map.open(STORED)
    assert (spot_map.spot_count, spot_map.cell_count, spot_map.spot_size_m) == (60, 5, 15)
    assert (spot_map.survey_scans, spot_map.first_time_ms) == (90, START_MS)
    assert spot_map.identity(0) == Cell("LTE", 262, 1, 700, 26_000_005, 1300, 55)
    assert spot_map.tower(0).height_m == 30
    for method in "fused", "bayes":
        fixes = Tracker(spot_map, method).locate(scans_of(road.drive(1)))
        assert np.median([road.error_m(fix, 10 * n) for n, fix in enumerate(fixes)]) < 40
    assert Map(learn(spot_map, [road.drive(1)]).data).survey_scans == 180


def test_a_map_cut_or_changed_at_any_byte_is_refused(checker):
    data = STORED.read_bytes()
    for at in range(len(data)):
        changed = bytearray(data)
        changed[at] ^= 1 << at % 8
        for damaged in data[:at], changed:
            with pytest.raises(SpotfixError, match=r"^town\.map: "):
                Map(damaged, "town.map")
    with pytest.raises(SpotfixError, match="where its header says"):
        Map(data + b"\0")


def test_the_manual_gives_the_offsets_that_the_code_uses():
    page = (ROOT / "docs" / "map-format.md").read_text()
    parts = {part.split()[0]: part for part in page.split("\n## ")}
    codes = {"u8": "B", "u16": "H", "u32": "I", "u64": "Q", "i32": "i", "i64": "q", "f32": "f"}
    for tag, packing in ("INFO", layout.INFO), ("CELL", layout.CELL), ("TOWR", layout.TOWER):
        rows = re.findall(r"^\| (\d+) \| (\w+) \|", parts[tag], re.M)
        assert [(int(offset), codes[kind]) for offset, kind in rows] == [
            (struct.calcsize(packing[:at]), packing[at]) for at in range(1, len(packing))
        ]
    tunings = re.findall(r"^\| (\d+) \| `(\w+)`", parts["TUNE"], re.M)
    assert tunings == [(str(4 * at), name) for at, (name, _) in enumerate(layout.TUNING)]
    planes = re.findall(r"^\| \d+P? \| u\d+ \| `(\w+)`", parts["SPOT"], re.M)
    assert tuple(planes) == layout.WIDE_PLANES + layout.BYTE_PLANES


def with_checksum(data):
    struct.pack_into("<I", data, 8, zlib.crc32(data[12:]))
    return bytes(data)


def opens(data):
    try:
        Map(data)
    except SpotfixError:
        return False
    return True


@pytest.mark.slow
def test_both_checkers_accept_the_same_files(monkeypatch):
    if not kernel.AVAILABLE:
        pytest.skip("the kernel is not compiled")
    data, files = STORED.read_bytes(), []
    for at in range(12, len(data)):
        for value in 0xFF, data[at] ^ 1:
            files.append(with_checksum(bytearray(data[:at] + bytes([value]) + data[at + 1 :])))
    in_c = list(map(opens, files))
    monkeypatch.setattr(kernel, "AVAILABLE", False)
    assert list(map(opens, files)) == in_c
    assert 500 < sum(in_c) < len(files) - 500


def test_what_a_later_version_adds_is_passed_over(checker):
    """A new section, and new fields at the ends of INFO and TUNE."""
    data = STORED.read_bytes()
    table = struct.iter_unpack("<4sII", data[24 : 24 + 12 * data[14]])
    sections = {tag: data[at : at + size] for tag, at, size in table}
    sections = {b"NEWS": b"later", **sections}
    sections[b"INFO"] += b"\xff" * 6
    sections[b"TUNE"] += b"\xff" * 4
    later = bytearray(data[:24] + bytes(12 * len(sections)))
    for index, (tag, body) in enumerate(sections.items()):
        later += bytes(-len(later) % 8)
        struct.pack_into("<4sII", later, 24 + 12 * index, tag, len(later), len(body))
        later += body
    struct.pack_into("<HI", later, 14, len(sections), len(later))
    scans = scans_of(Road(lte, length_m=200).drive(1))
    assert Tracker(Map(with_checksum(later))).locate(scans) == Tracker(Map(data)).locate(scans)


def test_a_later_format_asks_for_a_newer_spotfix(checker):
    data = bytearray(STORED.read_bytes())
    data[12] = 2
    with pytest.raises(SpotfixError, match=r"format 2.*newer Spotfix"):
        Map(with_checksum(data))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "cannot read the map"),
        (b"", "the file is empty"),
        (b"time,lat\n", "not a Spotfix map"),
    ],
)
def test_a_file_that_is_no_map_is_named(tmp_path, content, message):
    path = tmp_path / "town.map"
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(SpotfixError, match=f"town.map: {message}"):
        Map.open(path)


def test_more_than_two_million_spots_are_refused():
    model = random_model(0, 1)
    with pytest.raises(SpotfixError, match=r"2,000,001 spots.*--spot-size"):
        encode(replace(model, spots=model.spots.take(np.zeros(2_000_001, np.int8))))
