"""Each input format, clean and as people save it."""

import csv
import gzip
import io
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from file_samples import (
    GEOSUBMIT_SCANS,
    GPX,
    HEADER,
    LOG,
    REPORTS,
    STEPS,
    SURVEY,
    TERMUX,
    TERMUX_SCANS,
    TRIPS,
    zipped,
)
from spotfix import Cell, Gps, Scan, SpotfixError, Step
from spotfix.events import RADIOS
from spotfix_tools.inputs import ReadOptions, find_trips, read_events
from spotfix_tools.inputs.pairing import scans_with_gps
from spotfix_tools.outputs.survey_csv import survey_lines
from support import real_data, spotfix

ENCODED = {
    "clean": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "code page": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "no last newline": lambda text: text.rstrip("\n").encode(),
    "upper case": lambda text: text.upper().replace("NULL", "null").encode(),
    "gzip": lambda text: gzip.compress(text.encode("utf-16")),
    "two gzips": lambda text: gzip.compress(text[:99].encode()) + gzip.compress(text[99:].encode()),
}


def each_value(change):
    return lambda rows: [rows[0], *([change(value) for value in row] for row in rows[1:])]


RESAVED = {
    "decimal commas": each_value(lambda v: v.replace(".", ",") if v.count(".") == 1 else v),
    "reversed columns": lambda rows: [(row + [""] * 40)[len(rows[0]) - 1 :: -1] for row in rows],
    "title and empty rows": lambda rows: [["Drive 1, año 2024"], [], rows[0], ["", ""], *rows[1:]],
    "repeated header": lambda rows: [*rows[:2], rows[0], *rows[2:]],
    "padded": each_value(lambda value: f" {value} "),
    "Android's unknown": each_value(lambda value: value or "2147483647"),
    "pandas' floats": each_value(lambda v: f"{v}.0" if v.isdigit() and len(v) < 16 else v or "NaN"),
    "typographic minus": each_value(lambda v: "\u2212" + v[1:] if v.startswith("-") else v),
    "notes with line breaks": lambda rows: [["note", *rows[0]], *(["a\nb", *r] for r in rows[1:])],
}


@pytest.mark.parametrize("encode", ENCODED.values(), ids=ENCODED)
@pytest.mark.parametrize("name", TRIPS)
def test_every_format_in_every_encoding(understood, name, encode):
    text, expected = TRIPS[name]
    assert understood(encode(text)) == expected


@pytest.mark.slow
@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("resave", RESAVED.values(), ids=RESAVED)
@pytest.mark.parametrize(
    "name", [name for name in TRIPS if name not in ("geosubmit", "cellmapper")]
)
def test_a_table_through_a_spreadsheet(understood, name, resave, separator):
    text, expected = TRIPS[name]
    rows = list(csv.reader(io.StringIO(text), delimiter="\t" if "\t" in text else ","))
    rows = [row for row in rows if not row[0].startswith(("#", "WigleWifi"))]
    saved = io.StringIO()
    csv.writer(saved, delimiter=separator).writerows(resave(rows))
    assert understood(saved.getvalue()) == expected


@pytest.mark.parametrize(
    "text",
    [
        json.dumps({"items": REPORTS}, indent=2),
        json.dumps({"key": "x", "items": REPORTS}),
        json.dumps(REPORTS[::-1]),
        "\n".join(map(json.dumps, REPORTS)),
        "".join(json.dumps({"items": [report]}) for report in REPORTS),
        json.dumps({"items": [REPORTS[1]] * 2000 + REPORTS}),
    ],
    ids=["indented", "other keys", "list", "lines", "uploads", "many chunks"],
)
def test_geosubmit_framings(understood, text):
    assert understood(text) == GEOSUBMIT_SCANS


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "expected"), [*TRIPS.values(), (TERMUX, TERMUX_SCANS)], ids=[*TRIPS, "termux"]
)
def test_a_pipe_reads_as_a_file_does(understood, text, expected):
    assert spotfix("scans", "-", input=text).stdout == understood(text) == expected


def test_termux_copied_with_its_prompt(understood):
    assert understood(f"~ $ termux-telephony-cellinfo\n{TERMUX}\n~ $ ") == TERMUX_SCANS


def test_a_survey_saved_newest_first(understood):
    rows = SURVEY.splitlines(keepends=True)
    assert understood("".join([HEADER, *rows[:2:-1], *rows[1:3]])) == SURVEY


def test_a_stamp_that_returns_keeps_its_last_scan(understood):
    rows = [f"{second},,,GSM,,,,{second},,,-70,,1\n" for second in range(1, 9)]
    notes = []
    read = understood("".join([HEADER, *rows, "3,,,GSM,,,,99,,,-70,,1\n"]), notes)
    assert [row.split(",")[7] for row in read.splitlines()[1:]] == ["1", "2", "99", *"45678"]
    assert "line 4" in notes[0]


def test_a_scan_that_begins_again_replaces_the_first(understood):
    rows = SURVEY.splitlines(keepends=True)
    earlier = "".join(rows[1:3]).replace("-9", "-8").replace("33.4372", "33.4")
    assert understood("".join([HEADER, earlier, *rows[1:]])) == SURVEY


def test_bad_rows_are_counted_with_their_lines(understood):
    rows = SURVEY.splitlines(keepends=True)
    bad = rows[1].replace("-91", "loud")
    notes = []
    assert understood("".join([*rows[:3], *[bad] * 7, *rows[3:], rows[1][:-6]]), notes) == SURVEY
    assert [note.split(": ", 1)[1] for note in notes] == [
        "skipped 7 rows (lines 4, 5, 6, 7, 8, ...): dbm is not a number ('loud')",
        "skipped 1 row (line 14): the file ends in the middle of it",
    ]


def test_a_stray_quote_costs_one_row(understood):
    rows = SURVEY.splitlines(keepends=True)
    assert understood("".join([*rows[:3], '"' + rows[3], *rows[3:]])) == SURVEY


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (SURVEY.replace("31234567", "3.12E+07"), r"line 2: cell 3.12E\+07 was rounded by a spread"),
        (SURVEY.replace("4711", "4.000"), "could be 4 or 4000"),
        (SURVEY.replace("2024-05-17T", "05/06/2024 "), "line 2: .*--date-order"),
        (SURVEY.replace("dbm", "loudness"), "looks like survey CSV, but no column is named dbm"),
        (SURVEY.replace("2024-05-17T", "soon"), "no row could be read.*the time is not"),
        (SURVEY.removeprefix(HEADER), "survey CSV with a header row"),
        (TRIPS["geosubmit"][0][:-40], "cut short"),
        (gzip.compress(SURVEY.encode())[:-9], "cut short"),
        (gzip.compress(SURVEY.encode())[:-8] + bytes(8), "damaged"),
        ("radio,mcc,net,area,cell,unit,lon,lat\nGSM,1,1,1,1,,1,1\n", "--towers"),
        (GPX, "--gpx"),
        (zipped({"xl/workbook.xml": "<workbook/>"}), "save the sheet as CSV"),
        (" \n\n", "empty"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",
)
def test_what_is_lost_or_ambiguous_is_named(understood, content, message):
    with pytest.raises(SpotfixError, match=message):
        understood(content)


@pytest.mark.parametrize(
    "spelling", ['"31,234,567"', "31.234.567", "31\xa0234\xa0567", "3.1234567E+07"]
)
def test_a_cell_id_that_is_still_whole(understood, spelling):
    assert understood(SURVEY.replace("31234567", spelling)) == SURVEY


def test_impossible_levels_are_left_for_the_builder_to_count(save):
    rows = "1,,,GSM,,,,1,,,0,,1\n1,,,GSM,,,,2,,,-225,,0\n1,,,GSM,,,,3,,,2147483647,,0\n"
    (scan,) = read_events(save(HEADER + rows))
    assert [cell.dbm for cell in scan.cells] == [0, -225, None]


def maybe(low, high):
    return st.none() | st.integers(low, high)


CELLS = st.builds(
    Cell,
    st.sampled_from(RADIOS),
    *(maybe(0, 999), maybe(0, 999), maybe(0, 2**24 - 1), st.integers(2**36, 2**48 - 1)),
    *(maybe(2**16, 2**30), maybe(0, 1007), maybe(-156, -20), maybe(0, 219), st.booleans()),
)


@pytest.mark.slow
@given(
    st.dictionaries(
        st.integers(0, 4 * 10**12),
        st.tuples(
            maybe(1, 9 * 10**8),
            st.integers(-18 * 10**8, 18 * 10**8),
            st.lists(CELLS, unique_by=lambda cell: cell.cell),
        ),
    )
)
def test_what_is_written_reads_back(tmp_path_factory, scans):
    events = []
    for time_ms, (lat_e7, lon_e7, cells) in sorted(scans.items()):
        events += [Gps(time_ms, -lat_e7, lon_e7)] if lat_e7 else []
        events.append(Scan(time_ms, cells))
    path = tmp_path_factory.getbasetemp() / "round-trip.csv"
    path.write_text("".join(survey_lines(events)))
    assert list(read_events(path)) == events


def test_a_step_comes_before_the_scan_of_its_time(save):
    early = STEPS.replace("heading\n", "heading\n2024-05-17T09:00:00Z,5,5\n")
    events = list(read_events(save(SURVEY), ReadOptions(steps=str(save(early, "steps")))))
    assert [type(event) for event in events[:5]] == [Step, Gps, Scan, Step, Scan]
    assert events[3] == Step(1715950801000, 0.8, 359.5)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
@pytest.mark.parametrize("log", [LOG, LOG.replace("2024-05-17 ", "")], ids=["dated", "undated"])
def test_a_log_joins_a_track_across_the_date_line(understood, save, log, encoding):
    track = str(save(GPX.encode(encoding), "track.gpx"))
    assert understood(log.encode(encoding), gpx=(track,), clock_offset_s=-7200) == HEADER + (
        "2024-05-17T11:00:01Z,-16.8001,-180,GSM,730,1,220,40001,62,31,-71,,1\n"
        "2024-05-17T11:00:03Z,-16.8003,-179.9998,GSM,730,1,220,40001,62,31,-71,,1\n"
    )


def test_a_stated_accuracy_is_kept(save):
    rows = "1,5,5,12.5,9,1,-70\n2,5,5,,3,1,-70\n3,5,5,poor,0,1,-70\n"
    events = read_events(save("time,lat,lon,accuracy,hdop,cell,dbm\n" + rows))
    assert [gps.accuracy_m for _, gps in scans_with_gps(events)] == [12.5, 15, None]
    track = str(save(GPX.replace("<ele>3</ele>", "<hdop>4</hdop>"), "track.gpx"))
    events = read_events(save(LOG), ReadOptions(gpx=(track,), clock_offset_s=-7200))
    assert [gps.accuracy_m for _, gps in scans_with_gps(events)] == [20, 20]


def test_sparse_waypoints_stand_among_the_scans_and_place_none(save):
    point = '<wpt lat="5" lon="5.00{0}"><time>2024-05-17T13:0{0}:00Z</time></wpt>'
    notes = str(save(f"<gpx>{point.format(0)}{point.format(2)}{point.format(4)}</gpx>", "notes"))
    rows = "".join(f"2024-05-17T13:0{minute}:30Z,1,-70\n" for minute in range(4))
    events = list(read_events(save("time,cell,dbm\n" + rows), ReadOptions(gpx=(notes,))))
    assert [type(event) for event in events] == [Gps, Scan, Scan, Gps, Scan, Scan, Gps]
    assert [event.lon for event in events[::3]] == [5, 5.002, 5.004]


def test_a_track_on_another_clock_suggests_the_offset(understood, save):
    with pytest.raises(SpotfixError, match="add -7201 s with --clock-offset"):
        understood(LOG, gpx=(str(save(GPX, "track.gpx")),))


def test_a_track_that_was_cut_keeps_its_whole_points(understood, save):
    notes = []
    track = str(save(GPX[: GPX.index("</trkseg>") + 4], "track.gpx"))
    assert "-16.8003" in understood(LOG, notes, gpx=(track,), clock_offset_s=-7200)
    assert "cut short" in notes[0]


def test_a_folder_gives_its_trips_once_and_names_the_rest(save, tmp_path):
    trips = [save(gzip.compress(SURVEY.encode()), "a.csv.gz"), save(LOG, "day 2/b.txt")]
    for name, text in {"notes.md": "Nice day", "steps.csv": STEPS, "t.gpx": GPX, ".x": "x"}.items():
        save(text, name)
    notes = []
    assert find_trips([tmp_path, trips[0]], notes) == list(map(str, trips))
    assert len(notes) == 3


def test_a_scan_is_placed_by_the_readings_around_it():
    events = [
        *(Gps(0, 0, 0), Scan(250, []), Gps(1000, 400, 800), Scan(1900, []), Scan(9000, [])),
        *(Gps(20_000, 7, 7), Scan(20_000, []), Scan(20_500, []), Gps(21_000, 9, 9)),
        Scan(21_000, []),
    ]
    places = [gps and (gps.lat_e7, gps.lon_e7) for _, gps in scans_with_gps(events)]
    assert places == [(100, 200), (400, 800), None, (7, 7), None, (9, 9)]


@pytest.mark.parametrize("walk", range(1, 6))
def test_real_gnettrack_logs_agree_with_their_own_raw_ids(walk):
    path = real_data("exports", f"gnettrack-walk-{walk}.txt")
    with path.open() as file:
        rows = {row["Timestamp"]: row for row in csv.DictReader(file, delimiter="\t", quoting=3)}
    scans = [event for event in read_events(path) if isinstance(event, Scan)]
    for scan, row in zip(scans, rows.values(), strict=True):
        slots = [slot for slot in range(1, 19) if (row[f"NCell{slot}"] or "").isdigit()]
        levels = [row["Level"], *(row[f"NRxLev{slot}"] for slot in slots)]
        assert [cell.dbm for cell in scan.cells] == list(map(float, levels))
        assert scan.cells[0].cell == int(row["RAWCELLID"])


@pytest.mark.parametrize(
    ("name", "time", "level", "cell"),
    [
        ("opencellid-measurements.csv", "measured_at", "signal", "cellid"),
        ("tower-collector.csv", "measured_at", "rsrp", "cell_id"),
    ],
)
def test_real_exports_agree_with_a_plain_reading(name, time, level, cell):
    path = real_data("exports", name)
    with path.open() as file:
        rows = sorted(csv.DictReader(file), key=lambda row: row[time])
    read = [(s.cells[0].cell, s.cells[0].dbm, g.lat) for s, g in scans_with_gps(read_events(path))]
    assert read == [(int(r[cell]), float(r[level]), round(float(r["lat"]), 7)) for r in rows]
