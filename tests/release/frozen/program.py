"""Uses every name, argument and field of the release's docs/python-api.md."""

from pathlib import Path

import serial

import spotfix
from spotfix import (
    METHODS,
    Cell,
    Event,
    Fix,
    Gps,
    Map,
    Scan,
    SpotfixError,
    Step,
    Tracker,
    default_backend,
)
from spotfix_bridge import LogParser, TermuxParser, VirtualModem, encode_fix, load_profile
from spotfix_tools import (
    ReadOptions,
    Score,
    build_map,
    evaluate,
    find_trips,
    learn,
    read_events,
    smooth,
)


def building():
    built = build_map((read_events(path) for path in find_trips(["survey.csv"])), spot_size_m=20)
    assert all(isinstance(note, str) for note in built.notes)
    learned = learn(spot_map=Map(built.data), trips=[read_events("trip.csv")], half_life_days=90)
    assert all(isinstance(note, str) for note in learned.notes)
    Path("new.map").write_bytes(learned.data)
    new = Map.open("new.map")
    assert new.spot_count > 50 and new.cell_count > 10
    assert (new.spot_size_m, new.size_bytes) == (20, len(learned.data))


def reading():
    notes = []
    options = ReadOptions(
        interval_s=1,
        steps="steps.csv",
        gpx=["trip.gpx"],
        clock_offset_s=0,
        date_order="dmy",
        encoding="utf-8",
        profile=None,
    )
    assert options == ReadOptions(1, "steps.csv", ["trip.gpx"], 0, "dmy", "utf-8", None)
    events = list(read_events(path="trip.csv", options=options, notes=notes))
    assert {type(event) for event in events} == {Scan, Gps, Step}
    assert all(isinstance(event, Event) for event in events) and notes == []


def events():
    cell = Cell("LTE", 262, 1, 13500, 26379013, 1300, 199, -91, 4, True)
    named = dict(mcc=262, mnc=1, area=13500, cell=26379013, channel=1300, code=199, dbm=-91, ta=4)
    assert cell == Cell(radio="LTE", serving=True, **named)
    assert {name: getattr(cell, name) for name in named} == named and Cell().radio is None
    assert Scan(time_ms=0, cells=[cell]).cells == [cell]
    gps = Gps(5, 550000000, 30000000, 2.0, 90.0, 8.0)
    assert gps == Gps.from_degrees(5, 55, 3, speed_mps=2.0, heading_deg=90.0, accuracy_m=8.0)
    assert (gps.lat, gps.lon) == (55, 3) and Gps(time_ms=5, lat_e7=0, lon_e7=0).speed_mps is None
    assert Step(5, 0.7, 88) == Step(time_ms=5, distance_m=0.7, heading_deg=88)


def tracking():
    assert default_backend() in ("c", "numpy") and spotfix.__version__
    for backend in {default_backend(), "numpy"}:
        tracker = Tracker(town, "fused", backend, memory_bytes=8192, seed=1)
        assert (tracker.method, tracker.backend) == ("fused", backend)
        assert tracker.memory_bytes is None if backend == "numpy" else tracker.memory_bytes <= 8192
        fixes = [fix for event in trip if (fix := tracker.feed(event))]
        last = fixes[-1]
        assert isinstance(last, Fix) and (last.source, last.reason) == ("gps", None)
        assert (last.lat, last.lon) == (last.lat_e7 / 1e7, last.lon_e7 / 1e7)
        assert last.accuracy_m > 0 and last.speed_mps >= 0 and hasattr(last, "heading_deg")
        assert tracker.predict(ahead_s=5) == tracker.fix_at(time_ms=last.time_ms + 5000)
        tracker.reset()
        assert tracker.locate(events=trip) == fixes
        tracker.reset()
        nowhere = tracker.feed(Scan(0, []))
        assert (nowhere.source, nowhere.lat, nowhere.reason) == ("none", None, "no cell heard")


def methods():
    options = {
        "fused": {"particles": 64},
        "cell": {},
        "bayes": {"outsiders": False},
        "hmm": {"likelihood": "distance"},
        "walk": {"candidates": 512},
        "kalman": {"match_variance_m2": 2500},
        "mt1": {"acceleration_mps2": 1, "alpha_per_s": 1, "jostle_mps2": 1},
        "mt2": {"jostle_mps2": 1},
        "lbc": {},
        "smc": {"particles": 100},
    }
    assert set(options) <= set(METHODS)
    blind = [event for event in read_events("trip.log") if not isinstance(event, Gps)]
    for method, settings in options.items():
        fixes = Tracker(spot_map=town, method=method, **settings).locate(blind)
        assert len(fixes) == 40 and fixes[-1].source != "none", method


def scoring():
    scans = [event for event in trip if isinstance(event, Scan)]
    assert len(smooth(town, scans, "fused", seed=1)) == 40
    score = evaluate(town, [trip], "bayes", outsiders=True)
    assert isinstance(score, Score) and (score.scans, score.scored, score.fix_rate) == (40, 40, 1)
    assert score.median_m <= score.p67_m <= score.p95_m < 200 and score.mean_m < 100
    assert score.median_radius_m > 0 and score.radius_holds > 0.8


def modem_text():
    parser = LogParser(interval_ms=2000, profile=load_profile("acme.profile"), date_order="dmy")
    reply = b'+QENG: "servingcell","NOCONN","LTE","FDD",262,01,1928305,199,1300,3,5,5,34BC,'
    reply += b"-91,-9,-60,12,30\r\nOK\r\n"
    first, second = parser.feed(reply) + parser.end_scan() + parser.feed(reply) + parser.flush()
    assert first.cells[0].cell == 0x1928305 and second.time_ms - first.time_ms == 2000

    phone = TermuxParser(interval_ms=1000)
    heard = b'[{"type": "gsm", "registered": true, "dbm": -70, "cid": 1011, "lac": 100}]\n'
    (scan,) = phone.feed(heard) + phone.end_scan() + phone.flush()
    assert encode_fix(Tracker(town).feed(scan)).startswith("$GPRMC,")

    settings = {"link": "modem", "speed": None, "faults": (), "fault_rate": 0.05, "seed": 0}
    with VirtualModem(trip, "sim800", **settings) as modem:
        with serial.Serial(modem.port, timeout=60) as port:
            modem.inject("late", seconds=0.1)
            port.write(b"AT+CENG=1,1\r")
            port.read_until(b"OK\r\n")
            port.write(b"AT+CENG?\r")
            assert b"+CENG: 0," in port.read_until(b"OK\r\n")
        assert modem.dialect and modem.scans_played == 1 and not modem.wait(timeout_s=0)


def errors():
    for mistake in (lambda: Map(b"no map"), lambda: Tracker(town, "guess")):
        try:
            mistake()
        except SpotfixError:
            continue
        raise AssertionError("it was not refused")


town, trip = Map.open("town.map"), list(read_events("trip.csv"))
for part in (building, reading, events, tracking, methods, scoring, modem_text, errors):
    part()
print("all passed")
