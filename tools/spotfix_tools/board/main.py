"""Polls a modem on a UART and prints a fix every second. It runs as the board's main.py."""

from time import sleep_ms, ticks_diff, ticks_ms  # type: ignore[attr-defined]

from machine import UART

from spotfix import Fix, Map, Tracker
from spotfix_bridge.parser import LogParser
from spotfix_bridge.poller import Poller

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

METHOD = "fused"
INTERVAL_MS = 1000
BAUD = 115200
# Add your pins, such as tx=4, rx=5. The buffer must hold a whole reply while a fix is worked out.
uart = UART(1, baudrate=BAUD, rxbuf=1024)


def open_map() -> Map:
    try:
        with open("/rom/spotfix.map", "rb") as file:
            return Map(memoryview(file))  # type: ignore[arg-type]  # in ROMFS it takes no RAM
    except OSError:
        return Map.open("spotfix.map")


def degrees(angle_e7: int) -> str:
    """From the integer, since `fix.lat` is good to only a metre or so with 32-bit floats."""
    whole, rest = divmod(abs(angle_e7), 10_000_000)
    return ("-" if angle_e7 < 0 else "") + f"{whole}.{rest:07d}"


def show(fix: Fix) -> None:
    if fix.lat_e7 is None or fix.lon_e7 is None:
        print(fix.time_ms, "no fix:", fix.reason)
    else:
        lat, lon = degrees(fix.lat_e7), degrees(fix.lon_e7)
        print(fix.time_ms, lat, lon, f"within {fix.accuracy_m:.0f} m from {fix.source}")


def fixes() -> "Iterator[Fix]":
    tracker = Tracker(open_map(), METHOD)
    poller, parser = Poller(baud=BAUD), LogParser(INTERVAL_MS)
    ticks, now_ms, polled_ms, shown_ms = ticks_ms(), 0, 0, 0
    while True:
        # The ticks wrap round, so only their differences are used.
        before, ticks = ticks, ticks_ms()
        now_ms += ticks_diff(ticks, before)
        if poller.idle and now_ms - polled_ms >= INTERVAL_MS:
            poller.wanted, polled_ms = True, now_ms
        command = poller.step(uart.read() or b"", now_ms)
        if command:
            uart.write(command)
        while poller.notes:
            print("modem:", poller.notes.pop(0))
        while poller.polls:
            lines = poller.exchange.sentences + poller.polls.pop(0).lines
            poller.exchange.sentences.clear()
            for event in parser.feed("\n".join(lines).encode() + b"\n") + parser.end_scan():
                event.time_ms = now_ms
                fix = tracker.feed(event)
                if fix:
                    yield fix
                    shown_ms = now_ms
        # A silent modem does not stop the fixes.
        if now_ms - shown_ms >= INTERVAL_MS * 3 // 2:
            yield tracker.fix_at(now_ms)
            shown_ms = now_ms - INTERVAL_MS // 2
        sleep_ms(10)


if __name__ == "__main__":
    for each in fixes():
        show(each)
