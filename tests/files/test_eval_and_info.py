"""Scores against an independent computation; the report and the coverage as others read them."""

import json
import math
import re
import shutil
from html.parser import HTMLParser
from xml.etree import ElementTree

import geojson
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod

from spotfix import Cell, Fix, Gps, Map, Scan
from spotfix_tools import build_map, read_events
from spotfix_tools.evaluation.coverage import Coverage
from spotfix_tools.evaluation.report.page import render
from spotfix_tools.evaluation.scores import Outcome, compare, score
from support import spotfix

GEOD = Geod(ellps="WGS84")


@given(st.floats(-70, 70), st.floats(-180, 180), st.floats(0, 360), st.floats(0, 7.2))
def test_an_error_is_the_geodesic_distance(lat, lon, bearing_deg, decades):
    far_lon, far_lat, _ = GEOD.fwd(lon, lat, bearing_deg, 10**decades)
    fix = Fix(0, round(far_lat * 1e7), round(far_lon * 1e7), 1, source="map")
    (outcome,) = compare([fix], [Gps.from_degrees(0, lat, lon), Scan(0, [])])
    assert outcome.error_m == pytest.approx(10**decades, rel=0.01, abs=0.03)


def test_no_fix_is_an_infinite_error_and_no_truth_is_not_scored():
    truth, fix = Gps(0, 0, 0), Fix(0, 0, 0, 25, source="map")
    outcomes = [Outcome(fix, truth, error_m) for error_m in (10, 20, 30, 40)]
    result = score([*outcomes, Outcome(Fix(0), truth, math.inf), Outcome(fix, None, None)])
    assert tuple(result) == pytest.approx((6, 5, 0.8, 30, 36.8, math.inf, 25, 0.5, 25))


@pytest.mark.slow
def test_eval_scores_what_locate_gives_without_gps(town):
    lines = spotfix("locate", "town.map", "trip.csv", "--no-gps", cwd=town).stdout.splitlines()
    truths = [event for event in read_events(town / "trip.csv") if isinstance(event, Gps)]
    errors_m = [
        GEOD.inv(fix["lon"], fix["lat"], truth.lon, truth.lat)[2]
        for fix, truth in zip(map(json.loads, lines), truths, strict=True)
    ]
    done = spotfix("eval", "town.map", "trip.csv", "--json", "--method", "cell,fused", cwd=town)
    fused = json.loads(done.stdout)["fused"]
    figures = [fused[name] for name in ("median_m", "p67_m", "p95_m", "mean_m")]
    expected = [*np.percentile(errors_m, [50, 67, 95]), np.mean(errors_m)]
    assert figures == pytest.approx(expected, abs=0.05)
    assert fused["trips"]["trip.csv"]["scored"] == len(truths)


@pytest.mark.slow
def test_eval_says_why_a_method_gave_no_fix(town):
    done = spotfix("eval", "town.map", "trip.csv", "--method", "walk", cwd=town)
    assert "no fix" in done.stdout and re.search("walk gave no fix.*steps", done.stderr)


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.elements, self.texts = [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts.append(data)


@pytest.fixture(scope="module")
def report(town, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    for name in "<img src=x> & $title.csv", "second.csv":
        shutil.copy(town / "trip.csv", folder / name)
    path = folder.parent / "report.html"
    done = spotfix("eval", town / "town.map", folder, "--method", "fused,cell", "--report", path)
    assert done.returncode == 0
    return path, done.stdout


def test_the_report_loads_nothing_and_keeps_names_as_text(report):
    path, table = report
    page = Page(path.read_text(encoding="utf-8"))
    assert not any({"src", "href"} & set(attributes) for _, attributes in page.elements)
    assert "<img src=x> & $title.csv" in page.texts
    assert set(re.split(" {2,}", table.splitlines()[1])) <= set(page.texts)
    assert str(path.parent) not in "".join(page.texts)


def test_a_report_on_a_trip_with_no_fix(town):
    outcomes = [Outcome(Fix(0, reason="off the map"), Gps(0, 10**8, 10**8), math.inf)]
    text = render(Map.open(town / "town.map"), {"fused": {"far": outcomes}})
    assert "<td>no fix</td>" in text and not re.search(r"\b(nan|inf)\b", text)


@pytest.mark.slow
def test_info_agrees_with_its_exports(town, tmp_path):
    points, picture = tmp_path / "spots.geojson", tmp_path / "spots.svg"
    done = spotfix("info", town / "town.map", "--json", "--geojson", points, "--svg", picture)
    facts = json.loads(done.stdout)
    spots = geojson.loads(points.read_text())
    assert spots.is_valid and len(spots.features) == facts["spots"]
    west, south = np.min([spot.geometry.coordinates for spot in spots.features], axis=0)
    assert (west, south) == pytest.approx(
        (facts["extent"]["west"], facts["extent"]["south"]), abs=1e-5
    )
    assert facts["bytes"] == (town / "town.map").stat().st_size
    assert ElementTree.parse(picture).find(".//{*}path[@fill='#7fb2e0']").get("d")
    assert f"{facts['spots']:,} of" in spotfix("info", town / "town.map", "--draw").stdout


def eastwards(day, seconds):
    """A drive at 11 m/s across the date line, in the south."""
    for second in range(seconds):
        time_ms = 1715950800000 + day * 86_400_000 + second * 1000
        yield Gps.from_degrees(time_ms, -16.8, (359.995 + second * 1e-4) % 360 - 180)
        yield Scan(
            time_ms, [Cell("GSM", cell=1 + second // 30, dbm=-60 - second % 30, serving=True)]
        )


@pytest.mark.slow
def test_info_says_why_it_counts_more_trips_than_files(town, tmp_path):
    first, again = (list(read_events(town / "trip.csv")) for _ in range(2))
    for event in again:
        event.time_ms += 3_600_000
    (tmp_path / "a.map").write_bytes(build_map([first + again]).data)
    assert re.search("2 trips.*pause divides a file", spotfix("info", tmp_path / "a.map").stdout)


@pytest.mark.slow
def test_the_stretch_driven_once_is_thin():
    built = build_map([eastwards(0, 100), *(eastwards(day, 60) for day in range(1, 5))], 15)
    coverage = Coverage(Map(built.data))
    places = coverage.thin_places(5)
    assert places and all(-179.9992 < place.lon < -179.995 for place in places)
    row, _, key = coverage.sketch(50, 10)
    assert key.startswith("- one pass") and "GPS" not in key
    assert re.fullmatch(r"\+?#{25,}\+*-{15,}", row)
