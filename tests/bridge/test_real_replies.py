"""Replies that real modems gave, against their model-labelled readings."""

import csv
import io
import json

import pytest

from spotfix import Scan
from spotfix_bridge.parser import LogParser, looks_like_log
from support import real_data, spotfix

FIELDS = ("radio", "mcc", "mnc", "area", "cell", "channel", "code", "dbm", "ta")


def records():
    lines = real_data("modem-replies.jsonl").read_text().splitlines()
    return [json.loads(line) for line in lines]


def expected_cells(record):
    serving = record["expect"]["serving"]
    cells = [(serving, True)] if serving else []
    cells += [(cell, False) for cell in record["expect"]["neighbours"]]
    return [
        (cell["radio"] and cell["radio"].upper(), *(cell[name] for name in FIELDS[1:]), flag)
        for cell, flag in cells
    ]


def cells_of(rows):
    return [
        (
            row["radio"] or None,
            *(float(row[name]) if row[name] else None for name in FIELDS[1:]),
            row["serving"] == "1",
        )
        for row in rows
        if any(row[name] for name in FIELDS)
    ]


def as_typed(record):
    return record["reply"]


def as_on_the_wire(record):
    echo = record["command"].split(" (")[0] + "\r\r\n" if record["command"][:2] == "AT" else ""
    return echo + record["reply"].replace("\n", "\r\n") + "\r\n"


def as_stamped(record):
    return "".join(f"[2024-05-01 12:00:00.000] {line}\n" for line in record["reply"].split("\n"))


@pytest.mark.parametrize("framing", [as_typed, as_on_the_wire, as_stamped])
def test_every_reply_reads_as_labelled(framing):
    wrong = []
    for record in records():
        data, parser = framing(record).encode(), LogParser()
        scans = [event for event in parser.feed(data) + parser.flush() if isinstance(event, Scan)]
        cells = [cell for scan in scans for cell in scan.cells]
        got = [(*(getattr(cell, name) for name in FIELDS), cell.serving) for cell in cells]
        if got != expected_cells(record) or len(scans) > 1 or not looks_like_log(data):
            wrong.append((record["reply"], got, expected_cells(record)))
    assert not wrong


def test_every_reply_reads_through_the_scans_command(tmp_path, capsys):
    from spotfix_tools.cli.main import main

    for record in records():
        (tmp_path / "reply.txt").write_text(record["reply"])
        assert main(["scans", str(tmp_path / "reply.txt")]) == 0, record["reply"]
        rows = csv.DictReader(io.StringIO(capsys.readouterr().out))
        assert cells_of(rows) == expected_cells(record), record["reply"]


def test_more_replies_read_through_the_scans_command(tmp_path, capsys):
    from spotfix_tools.cli.main import main

    for line in real_data("more-replies.jsonl").read_text().splitlines():
        record = json.loads(line)
        if record["kind"].endswith("-csv"):  # the apps' exports have their own tests
            continue
        (tmp_path / "reply.txt").write_text(record["input"])
        assert main(["scans", str(tmp_path / "reply.txt")]) == 0, record["kind"]
        rows = list(csv.DictReader(io.StringIO(capsys.readouterr().out)))
        assert cells_of(rows) == expected_cells(record), record["kind"]
        assert len({row["time"] for row in rows}) == 1, record["kind"]
        if "position" in record["expect"]:
            position = [float(rows[0][name]) for name in ("lat", "lon") if rows[0][name]]
            assert position == pytest.approx(record["expect"]["position"] or [], abs=1e-6)


@pytest.mark.slow
def test_a_real_log_has_the_cells_of_its_csv():
    def cells(text):
        names = ("time", "mcc", "mnc", "area", "cell", "dbm", "serving")
        return [[row[name] for name in names] for row in csv.DictReader(io.StringIO(text))]

    from_log = spotfix("scans", real_data("logs", "sim800-test-trip-14.log")).stdout
    from_csv = real_data("trips", "gsm-jiading-a", "test", "trip-14.csv").read_text()
    assert cells(from_log) == cells(from_csv)
