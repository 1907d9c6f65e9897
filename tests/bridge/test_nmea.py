"""NMEA in and out, against pynmea2."""

import itertools

import pynmea2
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge.made_up import REPLY, START_MS, parse, stamped
from spotfix import Fix, Gps, Step
from spotfix_bridge import LogParser, encode_fix
from spotfix_bridge.parsing.replies import ReplyReader


def sentence(body):
    return f"${body}*{pynmea2.NMEASentence.checksum(body):02X}\r\n"


def rmc(time="101500.00", status="A", mode="A"):
    return sentence(f"GNRMC,{time},{status},4807.0380,S,01131.0000,W,19.44,84.4,010524,,,{mode}")


def gga(time="101500.00", quality=1, hdop=2.0):
    return sentence(f"GPGGA,{time},4807.0380,S,01131.0000,W,{quality},08,{hdop},545.4,M,46.9,M,,")


def gll(time="101500.00", status="A", mode="A"):
    return sentence(f"GPGLL,4807.0380,S,01131.0000,W,{time},{status},{mode}")


@given(
    st.integers(-900_000_000, 900_000_000),
    st.integers(-1_800_000_000, 1_800_000_000),
    st.floats(0, 360),
    st.integers(0, 10**11),
)
def test_a_fix_reads_the_same_in_pynmea2(lat_e7, lon_e7, heading_deg, later_ms):
    fix = Fix(START_MS + later_ms, lat_e7, lon_e7, 49.0, 10.0, heading_deg, "map")
    position, bias, noise = (pynmea2.parse(line, check=True) for line in encode_fix(fix).split())
    assert (position.latitude, position.longitude) == pytest.approx((fix.lat, fix.lon), abs=1e-9)
    assert position.datetime.timestamp() == pytest.approx(fix.time_ms / 1000, abs=0.0011)
    assert (position.status, position.data[11], position.spd_over_grnd) == ("A", "E", 19.44)
    assert 0 <= position.true_course < 360
    assert (float(bias.lat_err), noise.std_dev_latitude) == (39.2, 20.02)


def test_gps_has_mode_a_and_no_fix_has_status_v():
    assert pynmea2.parse(encode_fix(Fix(START_MS, 1, 2, source="gps"))).data[11] == "A"
    assert pynmea2.parse(encode_fix(Fix(START_MS))).status == "V"


def test_one_position_an_epoch_with_the_receivers_error():
    text = "".join(gga(time) + rmc(time) for time in ("101500.00", "101501.00", "101502.00"))
    read = parse(text)
    assert [gps.time_ms - START_MS for gps in read] == [0, 1000, 2000]
    assert {(gps.lat_e7, gps.lon_e7, gps.accuracy_m) for gps in read} == {
        (-481_173_000, -115_166_667, 10)
    }
    assert read[-1].speed_mps == pytest.approx(10, abs=0.01)


def test_gga_alone_is_enough():
    read = parse(gga() + REPLY + gga("101502.00") + REPLY)
    assert [event.time_ms for event in read] == [36_900_000] * 2 + [36_902_000] * 2


def test_estimates_are_not_gps():
    ours = encode_fix(Fix(START_MS, 1000, 2000, 50.0, source="map"))
    assert parse(gga(quality=6) + rmc(status="V") + rmc(mode="N") + ours) == []


def test_a_damaged_sentence_is_garbled():
    parser = LogParser()
    read = parse(rmc() + rmc("101501.00").replace("4807", "4808") + rmc("101502.00")[:-9], parser)
    assert [type(event) for event in read] == [Gps] and parser.garbled_lines == [2, 3]


def test_steps():
    read = parse("$PSTEP,0.75,181.5\n$PSTEP,-2,10\n$PSTEP,nan,1\n$PSTEP,1e99,1\n")
    assert read == [Step(0, 0.75, 181.5), Step(0, 2, 190)]


def test_an_absurd_error_figure_is_capped_and_stays_large():
    text = "$GPGST,101500.0,,,,,9901131.0,2.0,\n$GPRMC,101500.0,A,4807.0,N,01131.0,E,,,010524,,,A"
    assert parse(text)[0].accuracy_m == 100_000


def test_steps_without_a_compass():
    bodies = ("PSTEP,8.3,", "PSTEP,8.3", "PSTEP,8.3,,-1.5", "PSTEP,-2,", "PSTEP,0,,0")
    read = parse("".join(sentence(body) for body in bodies))
    assert read == [
        Step(0, 8.3),
        Step(0, 8.3),
        Step(0, 8.3, turn_deg=-1.5),
        Step(0, -2),
        Step(0, 0, turn_deg=0),
    ]


def test_gll_is_enough_and_zda_dates_it():
    def epoch(second):
        time = f"1015{second:02d}.00"
        return sentence(f"GPZDA,{time},01,05,2024,00,00") + gll(time)

    assert [gps.time_ms - START_MS for gps in parse(epoch(0) + epoch(1))] == [0, 1000]
    assert parse(gll(status="V") + gll(mode="E")) == []


def test_gns_is_read_as_gga_is():
    body = "GNGNS,101500.00,4807.0380,S,01131.0000,W,{},11,0.8,545.4,46.9,,"
    (gps,) = parse(sentence(body.format("NAN")))
    told = ReplyReader().read(sentence(body.format("NAN")))
    assert (gps.lat_e7, gps.accuracy_m) == (-481_173_000, 4)
    assert (told.altitude_m, told.geoid_m, told.satellites) == (545.4, 46.9, 11)
    assert parse(sentence(body.format("NEN"))) == []


@pytest.mark.parametrize("order", list(itertools.permutations(["rmc", "gga", "gll"])))
def test_in_any_order_each_epoch_has_one_reading_with_its_own_hdop(order):
    parser, radii = LogParser(), []
    parser.feed(stamped("OK").encode())
    for second, hdop in enumerate([1, 1, 500, 2]):
        time = f"1015{second:02d}.00"
        lines = {"rmc": rmc(time), "gga": gga(time, hdop=hdop), "gll": gll(time)}
        events = [event for name in order for event in parser.feed(lines[name].encode())]
        radii += [gps.accuracy_m for gps in events]
    assert radii == [5, 5, 2500, 10]


def test_gsa_says_whether_the_fix_has_a_height():
    lines = rmc(), gga(), sentence("GPGSA,A,3,04,05,,09,12,,,24,,,,,2.5,2.0,1.5")
    told, *_ = list(map(ReplyReader().read, lines))  # the later sentences fill in the first's
    assert (told.fix_type, told.satellites, told.altitude_m) == (3, 8, 545.4)
