"""What is special to each phone app's export. `test_formats` saves them in every other way."""

import csv
import io
import json

import pytest

from file_samples import (
    CELLMAPPER,
    CELLMAPPER_SCANS,
    GEOSUBMIT_SCANS,
    NEOSTUMBLER,
    NEOSTUMBLER_SCANS,
    NETWORK_SURVEY,
    REPORTS,
    zipped,
)
from spotfix import Scan, SpotfixError
from spotfix_tools.inputs import find_trips, read_events
from support import real_data, spotfix

WIFIS = "timestamp,latitude,longitude,speed,macAddress,signalStrength\n1,2,3,4,a,-50\n"
EXPORT = zipped({"beacons.csv": "timestamp\n", "wifis.csv": WIFIS, "cells.csv": NEOSTUMBLER})


@pytest.mark.parametrize(
    "archive",
    [EXPORT, zipped({"export/cells.csv": NEOSTUMBLER, "__MACOSX/export/cells.csv": "\0\5"})],
    ids=["as exported", "packed again on a Mac"],
)
def test_neostumblers_archive(understood, archive):
    assert understood(archive) == NEOSTUMBLER_SCANS


def test_an_archives_table_of_wifi_does_not_make_it_a_sensor_recording(save, understood):
    path = save(EXPORT, "exports/walk.zip")
    assert find_trips([path.parent]) == [str(path)]
    assert ",31234567," in understood(EXPORT, cells_optional=True)  # as `locate` and `serve` read


@pytest.mark.slow
def test_a_sensor_recording_in_place_of_a_trip_is_sent_to_steps(save):
    samples = "time,ax,ay,az\n0,0,0,9.8\n"
    for path in (save(zipped({"imu.csv": samples})), save(samples, "walk/imu.csv").parent):
        assert "samples, which go with --steps" in spotfix("scans", path).stderr


def test_a_table_of_cells_with_no_times_or_levels_may_be_a_tower_list(understood):
    with pytest.raises(SpotfixError, match=r"time or dbm. If it is a tower list, .* --towers"):
        understood("mcc,mnc,tac,pci,lat,lon\n262,1,4711,77,51.5,7.4\n")


def test_an_archive_through_a_pipe():
    assert spotfix("scans", "-", input=EXPORT, text=False).stdout.decode() == NEOSTUMBLER_SCANS


def test_an_unpacked_archive_gives_its_cells_alone(save, tmp_path):
    cells, _ = save(NEOSTUMBLER, "cells.csv"), save(WIFIS, "wifis.csv")
    assert find_trips([tmp_path]) == [str(cells)]


@pytest.mark.parametrize(
    ("archive", "message"),
    [
        (EXPORT[:-30], "cut short"),
        (zipped({"cells.csv": NEOSTUMBLER}, 0).replace(b"-91", b"-19"), "damaged"),
        (zipped({"cells.csv": NEOSTUMBLER}, 12), "Unpack it first"),
    ],
    ids=["cut", "changed", "bzip2"],
)
def test_a_bad_archive_is_named(understood, archive, message):
    with pytest.raises(SpotfixError, match=message):
        understood(archive)


@pytest.mark.parametrize(
    ("columns", "row", "expected"),
    [
        ("lac,ci,arfcn,bsic,signalStrength,ta", "7,9,60,12,-80.0,3", "GSM,1,2,7,9,60,12,-80,3"),
        (
            "lac,cid,uarfcn,psc,rscp,signalStrength",
            "7,70000,10563,2,-95,-70",
            "UMTS,1,2,7,70000,10563,2,-95,",
        ),
        (
            "tac,nci,narfcn,pci,ssRsrp,csiRsrp,ta",
            "7,60000000001,630000,900,-101,-80,5",
            "NR,1,2,7,60000000001,630000,900,-101,5",
        ),
        ("tac,eci,earfcn,pci,rsrp,signalStrength", "7,999,0,0,,-60", "LTE,1,2,7,999,0,0,,"),
    ],
    ids=["GSM", "UMTS", "NR", "RSSI is not RSRP"],
)
def test_network_survey_tells_the_radio_by_its_columns(understood, columns, row, expected):
    text = f"deviceTime,groupNumber,servingCell,mcc,mnc,{columns}\n5,1,true,1,2,{row}\n"
    assert understood(text).splitlines()[1:] == [f"1970-01-01T00:00:05Z,,,{expected},1"]


def test_network_survey_names_the_sim_that_it_leaves_out(understood):
    notes = []
    understood(NETWORK_SURVEY, notes)
    assert "(line 6): it is of another SIM than slot 1" in notes[0]


def test_network_surveys_folder_gives_its_cells_alone(save, tmp_path):
    header = "deviceTime,latitude,longitude,speed,accuracy,signalStrength,technology,channel\n"
    cells, _ = save(NETWORK_SURVEY, "lte.csv"), save(header + "5,1,1,0,3,-60,LE,37\n", "bt.csv")
    assert find_trips([tmp_path]) == [str(cells)]


def test_a_group_number_that_returns_is_another_scan(save):
    later = NETWORK_SURVEY.splitlines(True)[3].replace("T09", "T10")
    scans = [e for e in read_events(save(NETWORK_SURVEY + later)) if isinstance(e, Scan)]
    assert [len(scan.cells) for scan in scans] == [2, 1, 1]


@pytest.mark.parametrize(
    "text",
    [
        "latitude,longitude,altitude,MCC,MNC,LAC,CID,signal,type,subtype,ARFCN,PSC\n" + CELLMAPPER,
        "Drive to work\n\n" + CELLMAPPER,
        CELLMAPPER.replace(",", ";").replace(".", ","),
        CELLMAPPER.replace("31234567", '"31,234,567"'),
    ],
    ids=["header", "title", "semicolons", "thousands"],
)
def test_cellmapper_as_people_save_it(understood, text):
    assert understood(text) == CELLMAPPER_SCANS


def test_a_bad_first_row_of_cellmapper_is_not_taken_for_a_title(understood):
    notes = []
    assert understood("x,y,520,730,1,4711,9,-91,LTE,LTE\n" + CELLMAPPER, notes) == CELLMAPPER_SCANS
    assert "skipped 1 row (line 1)" in notes[0]


def test_an_age_with_a_thousands_separator(understood):
    assert understood(NEOSTUMBLER.replace(",9000\n", ',"9,000"\n')) == NEOSTUMBLER_SCANS


@pytest.mark.slow
def test_a_report_is_too_large_only_past_the_limit(understood):
    def with_wifi(count):
        wifi = [{"macAddress": "02:00:00:00:00:01", "ssid": "x" * 1000}] * count
        return json.dumps({"items": [REPORTS[0] | {"wifiAccessPoints": wifi}, *REPORTS[1:]]})

    assert understood(with_wifi(3900)) == GEOSUBMIT_SCANS
    with pytest.raises(SpotfixError, match="line 1: a JSON report is too large: over 4 MiB"):
        understood(with_wifi(4300))


def test_public_samples_read_to_their_labels(understood):
    with real_data("more-replies.jsonl").open() as file:
        samples = [sample for sample in map(json.loads, file) if sample["kind"].endswith("-csv")]
    assert len(samples) >= 5
    for sample in samples:
        rows = list(csv.DictReader(io.StringIO(understood(sample["input"]))))
        labels = [sample["expect"]["serving"], *sample["expect"]["neighbours"]]
        assert [row["serving"] for row in rows] == ["1"] + ["0"] * (len(labels) - 1)
        for row, label in zip(rows, labels):
            expected = {key: "" if v is None else str(v).upper() for key, v in label.items()}
            assert expected.items() <= row.items(), sample["kind"]


def test_a_trimmed_gnettrack_log_gives_the_whole_cell_id():
    path = real_data("faults", "gnettrack-commas.csv")
    with path.open() as file:
        rows = {row["Timestamp"]: row for row in csv.DictReader(file)}
    scans = [event for event in read_events(path) if isinstance(event, Scan)]
    assert [[(c.radio, c.cell, c.dbm, c.serving) for c in scan.cells] for scan in scans] == [
        [("LTE", int(row["RAWCELLID"]), float(row["RSRP"]), True)] for row in rows.values()
    ]
