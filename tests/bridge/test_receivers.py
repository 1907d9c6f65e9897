"""Every way that a receiver tells a position, and what must not pass for one."""

import pytest

from bridge.made_up import REPLY, parse, stamped
from spotfix import Gps
from spotfix_bridge.parsing.replies import ReplyReader

MINUTES, DEGREES = ("4807.038000", "01131.000000"), ("48.117300", "11.516667")
# Each has its latitude, longitude, time and perhaps HDOP to fill in.
REPLIES = {
    "+CGNSINF: 1,1,20240501{t}.000,{0},{1},545.4,23.0,84.4,1,,{h},1.2,0.8,,9,7,,,40,,": DEGREES,
    "+CGPSINFO: {0},N,{1},E,010524,{t}.0,545.4,12.4,84.4": MINUTES,
    "+CGNSSINFO: 3,05,02,00,{0},N,{1},E,010524,{t}.0,545.4,12.4,84.4,1.2,{h},0.8": MINUTES,
    "+CGNSSINFO: 3,09,,02,00,{0},N,{1},E,010524,{t}.00,545.4,12.4,84.4,1.2,{h},0.8,07": DEGREES,
    "+QGPSLOC: {t}.0,{0},{1},{h},545.4,3,84.40,23.0,12.4,010524,07": DEGREES,
    "+QGPSLOC: {t}.0,{0}N,{1}E,{h},545.4,3,84.40,23.0,12.4,010524,07": MINUTES,
    "+QGPSLOC: {t}.0,{0},N,{1},E,{h},545.4,3,84.40,23.0,12.4,010524,07": MINUTES,
    "$GPSACP: {t}.000,{0}N,{1}E,{h},545.4,3,84.4,23.0,12.4,010524,07": MINUTES,
    "$GPGGA,{t}.00,{0},N,{1},E,1,07,{h},545.4,M,46.9,M,,": MINUTES,
    "$GNGNS,{t}.00,{0},N,{1},E,AN,07,{h},545.4,46.9,,": MINUTES,
    "$GPRMC,{t}.00,A,{0},N,{1},E,12.4,84.4,010524,,,A": MINUTES,
    "$GPGLL,{0},N,{1},E,{t}.00,A,A": MINUTES,
}
WITH_HDOP = [reply for reply in REPLIES if "{h}" in reply]


def line(reply, position=None, second=0, hdop=0.9):
    return reply.format(*position or REPLIES[reply], t=f"1015{second:02d}", h=hdop) + "\n"


def readings(text):
    return [event for event in parse(text) if isinstance(event, Gps)]


@pytest.mark.parametrize("reply", REPLIES)
def test_a_cut_coordinate_is_no_position(reply):
    (whole,) = readings(line(reply))
    assert (whole.lat, whole.lon) == pytest.approx((48.1173, 11.516667))
    lat, lon = REPLIES[reply]
    cuts = [(lat[:end], lon) for end in range(len(lat))]
    cuts += [(lat, lon[:end]) for end in range(len(lon))]
    for position in cuts:
        for gps in readings(line(reply, position)):  # only the last, finest digits may go
            assert (gps.lat, gps.lon) == pytest.approx((whole.lat, whole.lon), abs=1e-4), position


@pytest.mark.parametrize("reply", WITH_HDOP)
def test_the_radius_grows_with_hdop_without_end(reply):
    radii = [readings(line(reply, hdop=hdop))[0].accuracy_m for hdop in (1, 50, 99.9, 500, 99999)]
    assert radii == pytest.approx([5, 250, 499.5, 2500, 100_000])


@pytest.mark.parametrize("reply", WITH_HDOP)
def test_height_and_satellites_are_kept(reply):
    told = ReplyReader().read(line(reply))
    assert told.gps and (told.altitude_m, told.satellites, told.hdop) == (545.4, 7, 0.9)


@pytest.mark.parametrize("has_stamps", [True, False])
@pytest.mark.parametrize("reply", REPLIES)
def test_a_reading_whose_time_has_stopped_is_dropped(reply, has_stamps):
    polls = [line(reply, second=second) + REPLY for second in (0, 1, 1, 1, 1, 5)]
    if has_stamps:
        polls = [stamped(poll, f"[2024-05-01 10:15:0{at}] ") for at, poll in enumerate(polls)]
    assert [gps.time_ms % 10_000 for gps in readings("".join(polls))] == [0, 1000, 5000]


def test_a_quick_poll_may_meet_one_epoch_twice():
    reply = line(WITH_HDOP[0])
    text = "".join(stamped(reply, f"[2024-05-01 10:15:{at}] ") for at in ("00.0", "00.5", "01.0"))
    assert len(readings(text)) == 2
