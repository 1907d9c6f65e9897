"""The report and the coverage map in a real browser, with a mouse and with fingers."""

import io
import re

import numpy as np
import pytest
from PIL import Image, ImageColor
from playwright.sync_api import expect, sync_playwright
from pyproj import Geod

from spotfix import Cell, Fix, Gps, Map, Scan
from spotfix_tools import build_map
from spotfix_tools.evaluation.coverage import DARK
from spotfix_tools.evaluation.report import scene
from spotfix_tools.evaluation.report.areas import find_areas
from spotfix_tools.evaluation.report.coverage_map import write_coverage_map
from spotfix_tools.evaluation.report.page import render
from spotfix_tools.evaluation.scores import Outcome
from spotfix_tools.inputs.streets.ways import Street
from spotfix_tools.mapping.reader import decode
from spotfix_tools.mapping.writer import encode
from support import spotfix, tool

pytestmark = pytest.mark.slow

GEOD = Geod(ellps="WGS84")
PATIENCE_MS = 300_000  # for a machine that is busy
DESKTOP = {"viewport": {"width": 1240, "height": 1100}}
PHONE = {"viewport": {"width": 360, "height": 740}, "is_mobile": True, "has_touch": True}
# Each town is one road, 0.01 degrees long, that runs east from here. The first spans the date line.
HOME, AWAY = (-16.8, 179.995), (-19.0, 178.0)
TUNNEL = (-16.8, -179.998)
STREETS = [Street(np.array([-16.8025, -16.8025]), np.array([179.999, -179.999]), 9, "primary")]


def drive(start, day):
    for second in range(101):
        time_ms = 1715950800000 + day * 86_400_000 + second * 1000
        yield Gps.from_degrees(time_ms, start[0], (start[1] + second * 1e-4 + 180) % 360 - 180)
        cell = Cell("GSM", cell=int(start[1]) + second // 30, dbm=-60 - second % 30, serving=True)
        yield Scan(time_ms, [cell])


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("viewer")
    model = decode(Map(build_map([drive(HOME, 0), drive(HOME, 1)], 15).data))
    x_m, _ = model.plane.to_xy(*(round(degrees * 1e7) for degrees in TUNNEL))
    model.spots.placement_m = np.where(abs(model.spots.x_m - x_m) < 60, 25.0, 0)
    home, away = Map(encode(model)), Map(build_map([drive(AWAY, 2)], 15).data)
    for name in "coverage.svg", "coverage.html":
        write_coverage_map(folder / name, [away, home], STREETS)

    def outcomes(start, north_e7):
        truths = [event for event in drive(start, 3) if isinstance(event, Gps)]
        fixes = (Fix(g.time_ms, g.lat_e7 + north_e7, g.lon_e7, 50, source="map") for g in truths)
        return [Outcome(fix, gps, north_e7 / 90) for fix, gps in zip(fixes, truths)]

    results = {
        method: {"home": outcomes(HOME, north_e7), "</script>away": outcomes(AWAY, north_e7)}
        for method, north_e7 in {"fused": 9000, "fused with steps": 18_000}.items()
    }
    (folder / "report.html").write_text(render(home, results, streets=STREETS), encoding="utf-8")
    return folder


@pytest.fixture(scope="module")
def browser():
    path = tool("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def visit(browser, files):
    """Opens a file. The test fails if a script does, or if anything else is fetched."""
    faults, contexts = [], []

    def visit(name, device=DESKTOP):
        contexts.append(browser.new_context(offline=True, **device))
        contexts[-1].set_default_timeout(PATIENCE_MS)
        page, address = contexts[-1].new_page(), (files / name).as_uri()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda request: request.url == address or faults.append(request.url))
        page.goto(address)
        return page

    yield visit
    for context in contexts:
        context.close()
    assert not faults


def settle(page):
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")


def readout(page):
    settle(page)
    return page.locator("output").text_content()


def place(page):
    return tuple(map(float, re.match(r"(\S+), (\S+)", readout(page)).groups()))


def place_at(page, x, y):
    page.mouse.move(x, y)
    return place(page)


def metres(a, b):
    return GEOD.inv(a[1], a[0], b[1], b[0])[2]


def m_per_pixel(page):
    """As the scale bar has it."""
    settle(page)
    bar = page.locator(".scale")
    number, unit = bar.text_content().split()
    return float(number) * {"m": 1, "km": 1000}[unit] / bar.bounding_box()["width"]


def pixels_of(page, colour, within=None):
    """Where the screen shows that colour, as rows of x and y."""
    screen = np.asarray(Image.open(io.BytesIO(page.screenshot())).convert("RGB"))
    found = np.argwhere((screen == ImageColor.getrgb(colour)).all(axis=2))[:, ::-1]
    if within is None:
        return found
    box = page.locator(within).bounding_box()
    offsets = found - (box["x"], box["y"])
    return found[((offsets >= 0) & (offsets < (box["width"], box["height"]))).all(axis=1)]


def drawn_at(page, colour):
    return np.median(pixels_of(page, colour, "canvas"), axis=0).tolist()


@pytest.mark.parametrize(
    ("name", "colours"),
    [
        ("coverage.svg", scene.COVERAGE_COLOURS),
        ("coverage.html", scene.COVERAGE_COLOURS),
        ("report.html", scene.GROUND_COLOURS),
    ],
)
def test_dark_spots_and_streets_are_drawn_where_they_are(visit, name, colours):
    page = visit(name)
    assert metres(place_at(page, *drawn_at(page, colours[DARK])), TUNNEL) < 20
    assert "surveyed without GPS, placed within 25 m" in readout(page)
    assert metres(place_at(page, *drawn_at(page, scene.MAIN_ROAD.colour)), (-16.8025, 180)) < 20


def test_the_mouse_and_the_keys_move_the_map_and_the_scale_stays_true(visit):
    page = visit("coverage.svg")
    held, scale = place_at(page, 300, 300), m_per_pixel(page)
    assert metres(held, place_at(page, 600, 700)) == pytest.approx(500 * scale, rel=0.02)

    page.mouse.move(300, 300)
    page.mouse.down()
    page.mouse.move(500, 400, steps=3)
    page.mouse.up()
    bar = page.locator(".scale").text_content()
    page.mouse.wheel(0, -200)
    expect(page.locator(".scale")).not_to_have_text(bar, timeout=PATIENCE_MS)
    assert m_per_pixel(page) == pytest.approx(scale / 2, rel=0.02)
    assert metres(place_at(page, 501, 400), held) < 3

    page.keyboard.press("-")
    before = place(page)
    page.keyboard.press("ArrowUp")
    assert place(page)[0] > before[0] and place(page)[1] == before[1]
    assert m_per_pixel(page) == pytest.approx(scale, rel=0.02)
    page.keyboard.press("0")
    assert metres(place_at(page, 300, 300), held) < 2


@pytest.mark.parametrize("name", ["coverage.svg", "report.html"])
def test_on_a_phone_it_fits_and_two_fingers_zoom(visit, name):
    page = visit(name, PHONE)
    assert page.evaluate("[innerWidth, document.documentElement.scrollWidth]") == [360, 360]
    assert page.evaluate(
        "[...document.querySelectorAll('.scroll')].every(e => e.scrollWidth <= e.clientWidth)"
    )
    page.locator("canvas").scroll_into_view_if_needed()
    box = page.locator("canvas").bounding_box()
    x, y = round(box["x"] + 150), round(box["y"] + 100)
    page.touchscreen.tap(x, y)
    held, scale = place(page), m_per_pixel(page)

    screen = page.context.new_cdp_session(page)
    for kind, reach in ("touchStart", 30), ("touchMove", 60), ("touchMove", 90), ("touchEnd", 0):
        fingers = [{"x": x + side * reach, "y": y} for side in (-1, 1) if reach]
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    assert m_per_pixel(page) == pytest.approx(scale / 3, rel=0.05)
    page.touchscreen.tap(x, y + 30)
    assert metres(place(page), held) == pytest.approx(10 * scale, rel=0.15)


def test_each_of_two_distant_towns_gets_a_close_view(visit):
    page = visit("coverage.html")
    assert metres(place(page), HOME) < 1000 and m_per_pixel(page) < 2
    page.get_by_role("button", name="Area 2").click()
    assert metres(place(page), AWAY) < 1000 and m_per_pixel(page) < 2
    page.get_by_role("button", name="Whole map").click()
    assert m_per_pixel(page) > 200
    marks = pixels_of(page, "#1f2933", "canvas")
    page.mouse.click(*marks[marks[:, 1] < 500][-1].tolist())  # the foot of the northern one
    assert metres(place(page), HOME) < 1000 and m_per_pixel(page) < 2


def test_with_no_script_the_picture_still_shows_both_towns(visit):
    page = visit("coverage.svg", DESKTOP | {"java_script_enabled": False})
    for colour in scene.COVERAGE_COLOURS[1], scene.COVERAGE_COLOURS[2]:  # one pass, and two
        columns = np.unique(pixels_of(page, colour)[:, 0])
        assert len(columns) > 400
    assert len(np.unique(pixels_of(page, scene.COVERAGE_COLOURS[DARK])[:, 0])) > 50


def test_the_report_marks_the_chosen_trip_and_method(visit):
    page = visit("report.html")
    page.select_option("#trip", "</script>away")
    page.select_option("#method", "fused with steps")
    for colour, lon in (scene.START_COLOUR, AWAY[1]), (scene.END_COLOUR, AWAY[1] + 0.01):
        assert metres(place_at(page, *drawn_at(page, colour)), (AWAY[0], lon)) < 40
    x, y = drawn_at(page, scene.START_COLOUR)
    north_m = 200 - metres(place_at(page, x, y), AWAY)  # the label is north of its mark
    page.mouse.move(x, y - north_m / m_per_pixel(page))
    assert readout(page).endswith("0 min 0 s: error 200 m, radius 50 m")
    shown = page.locator("[data-method]:not(.hidden)").evaluate_all(
        "all => all.map(each => each.dataset.method)"
    )
    assert set(shown) == {"fused with steps"} and page.locator("[data-trip]:visible").count() == 1


def test_the_coverage_map_marks_the_ends_of_a_dark_stretch(visit, files):
    def in_the_dark(event):
        return isinstance(event, Gps) and 178.0031 < event.lon < 178.0069

    trips = [[event for event in drive(AWAY, day) if not in_the_dark(event)] for day in (0, 1)]
    write_coverage_map(files / "dark.svg", [Map(build_map(trips, 15).data)])
    page = visit("dark.svg")
    for colour, lon in (scene.START_COLOUR, 178.003), (scene.END_COLOUR, 178.007):
        x, _ = drawn_at(page, colour)
        _, y = drawn_at(page, scene.COVERAGE_COLOURS[DARK])
        assert metres(place_at(page, x, y), (AWAY[0], lon)) < 40
        assert "a dark stretch with 2 passes, placed by time" in readout(page)


def test_a_listed_tower_is_drawn_where_it_stands(visit, files):
    (files / "towers.csv").write_text("lat,lon,radio,cell,samples\n50.25,10.5,LTE,25601,9\n")
    area = "10.49,50.247,10.505,50.256"
    spotfix("build", "--towers", "towers.csv", "--area", area, "-o", "towers.map", cwd=files)
    spotfix("info", "towers.map", "--svg", "towers.svg", cwd=files)
    page = visit("towers.svg")
    assert metres(place_at(page, *drawn_at(page, scene.MAST_COLOUR)), (50.25, 10.5)) < 10


def test_towns_that_a_long_road_joins_are_still_two_areas():
    random = np.random.default_rng(0)
    road = np.linspace((50, 10), (51, 13), 10_000)
    towns = [random.normal(end, 0.01, (count, 2)) for end, count in zip(road[::9999], (3000, 6000))]
    lat, lon = np.concatenate([road, *towns]).T
    first, second = find_areas(lat, lon, np.ones(len(lat)))
    assert first.west < 13 < first.east and second.west < 10 < second.east
    assert first.span_deg < 0.2 and second.span_deg < 0.2
