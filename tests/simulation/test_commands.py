"""`spotfix simulate` and `spotfix demo`, as a user runs them."""

import csv
import json
import re
import subprocess
import sys

import pytest

from spotfix import Scan
from spotfix_tools.inputs import read_events
from support import spotfix

SMALL = ("--size", 400, "--duration", 60, "--trips", 1, "--surveys", 1)


def files_in(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*.*")}


def succeed(*arguments, **options):
    result = spotfix(*arguments, **options)
    assert result.returncode == 0, result.stderr
    return result


@pytest.mark.slow
@pytest.mark.parametrize("radio", ["gsm", "lte", "wimax"])
def test_a_towns_files_build_and_locate(tmp_path, radio):
    succeed("simulate", "town", "--radio", radio, *SMALL, cwd=tmp_path)
    town = tmp_path / "simulated-town"
    listed = ("--towers", "towers.csv", "--streets", "streets.geojson")
    succeed("build", "survey", *listed, "-o", "town.map", cwd=town)
    for trip in (["logs/trip-02.log"], ["test/trip-02.csv", "--steps", "steps/trip-02.csv"]):
        lines = succeed(
            "locate", "town.map", *trip, "--no-gps", "--method", "walk", cwd=town
        ).stdout
        assert [json.loads(line)["source"] for line in lines.splitlines()][1:] == ["steps"] * 59

    def heard(path):
        scans = [event for event in read_events(town / path) if isinstance(event, Scan)]
        return [(scan.time_ms, scan.cells[0].cell, len(scan.cells)) for scan in scans]

    assert heard("logs/trip-02.log") == heard("test/trip-02.csv")


@pytest.mark.slow
@pytest.mark.parametrize("scenario", ["town", "roam"])
def test_a_seed_gives_the_same_files(tmp_path, scenario):
    for name, seed in (("a", 5), ("b", 5), ("c", 6)):
        succeed("simulate", scenario, *SMALL, "--seed", seed, "-o", tmp_path / name)
    assert files_in(tmp_path / "a") == files_in(tmp_path / "b") != files_in(tmp_path / "c")


@pytest.mark.slow
def test_nothing_is_overwritten(tmp_path):
    (tmp_path / "towers.csv").write_text("mine")
    result = spotfix("simulate", "town", "-o", tmp_path)
    assert (result.returncode, "new or empty folder" in result.stderr) == (1, True)
    track = tmp_path / "towers.csv"
    assert spotfix("simulate", "steps", "--track", track, "-o", track).returncode == 2
    assert files_in(tmp_path) == {"towers.csv": b"mine"}


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments",
    ["steps", "town --size 5", "town --duration 1e9", "town --seed -1", "roam --streets x.osm"],
)
def test_bad_usage_writes_nothing(tmp_path, arguments):
    result = spotfix("simulate", *arguments.split(), cwd=tmp_path)
    assert (result.returncode, list(tmp_path.iterdir())) == (2, [])


def test_steps_from_a_gpx_track(tmp_path):
    points = "".join(
        f'<trkpt lat="{50 + n / 1e4}" lon="7"><time>2024-01-01T10:00:0{n}Z</time></trkpt>'
        for n in range(4)
    )
    (tmp_path / "a.gpx").write_text(f"<gpx><trk><trkseg>{points}</trkseg></trk></gpx>")
    exact = ("--distance-noise", 0, "--heading-noise", 0, "--heading-bias", -3)
    result = succeed("simulate", "steps", "--track", tmp_path / "a.gpx", *exact)
    rows = list(csv.DictReader(result.stdout.splitlines()))
    assert [float(row["distance"]) for row in rows] == pytest.approx([11.12] * 3, abs=0.01)
    assert {float(row["heading"]) for row in rows} == {357}


def test_steps_need_gps(tmp_path):
    (tmp_path / "a.csv").write_text("time,radio,cell,dbm\n2024-01-01T10:00:00Z,GSM,5,-70\n")
    result = spotfix("simulate", "steps", "--track", tmp_path / "a.csv")
    assert (result.returncode, "a.csv: it has no GPS track" in result.stderr) == (1, True)


def median_m(output, method):
    header = next(line for line in output.splitlines() if "median" in line.lower())
    column = re.split(r"\s\s+", header.lower()).index("median")
    row = re.search(rf"^{method}  .*", output, re.MULTILINE)[0]
    return float(re.split(r"\s\s+", row)[column].split()[0])


@pytest.mark.slow
def test_demo(tmp_path):
    output = succeed("demo", cwd=tmp_path).stdout
    assert "simulated" in output
    assert "+CENG" in output
    assert median_m(output, "fused") < median_m(output, "cell") / 3
    assert "simulated" in (tmp_path / "spotfix-demo.html").read_text()


@pytest.mark.slow
def test_demo_without_the_kernel_says_so(tmp_path):
    program = (
        "import sys; sys.modules['spotfix._kernel'] = None\n"
        "from spotfix_tools.cli.main import main; sys.exit(main(['demo']))"
    )
    result = subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert "Backend: numpy" in result.stdout
    assert median_m(result.stdout, "fused") < median_m(result.stdout, "cell") / 3
