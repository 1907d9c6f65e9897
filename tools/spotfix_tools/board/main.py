"""Polls a modem on a UART and prints a fix every second. It runs as the board's main.py."""

from time import sleep_ms, ticks_diff, ticks_ms  # type: ignore[attr-defined]

from machine import UART

from spotfix import Fix, Map, Tracker
from spotfix_bridge import LogParser, Poller

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from spotfix import Step
    from spotfix_bridge.motion import StepMaker
    from spotfix_bridge.motion.vectors import Vector

    Sample = tuple[Vector | None, Vector | None, Vector | None, float | None]

METHOD = "fused"
INTERVAL_MS = 1000
BAUD = 115200
# Add your pins, such as tx=4, rx=5. The buffer must hold a whole reply while a fix is worked out.
uart = UART(1, baudrate=BAUD, rxbuf=1024)


def read_sensors() -> "Sample | None":
    """Read your motion sensors here, if you have any. It is called up to 100 times a second.

    Return (accel, gyro, field, speed), with None for what you lack. The first three are (x, y, z)
    in m/s2 with gravity, rad/s and microtesla. A speed in m/s makes it a vehicle, not a walker.
    """
    return None


class Motion:
    """Turns samples into steps. Its code is loaded at the first sample, to spare the heap."""

    def __init__(self) -> None:
        self.maker: StepMaker | None = None
        self.problem = ""

    def steps(self, now_ms: int) -> "list[Step]":
        sample = read_sensors()
        if sample is None:
            return []
        if self.maker is None:
            from spotfix_bridge.motion import StepMaker

            self.maker = StepMaker()
        steps = self.maker.feed(now_ms, *sample)
        if self.maker.problem != self.problem:
            self.problem = self.maker.problem
            print("sensors:", self.problem or "working again")
        return steps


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
    poller, parser, motion = Poller(baud=BAUD), LogParser(INTERVAL_MS), Motion()
    ticks, now_ms, polled_ms, shown_ms = ticks_ms(), 0, 0, 0
    while True:
        # The ticks wrap round, so only their differences are used.
        before, ticks = ticks, ticks_ms()
        now_ms += ticks_diff(ticks, before)
        for step in motion.steps(now_ms):
            tracker.feed(step)
        if poller.idle and now_ms - polled_ms >= INTERVAL_MS:
            poller.wanted, polled_ms = True, now_ms
        command = poller.step(uart.read() or b"", now_ms)
        if command:
            uart.write(command)
        while poller.notes:
            print("modem:", poller.notes.pop(0))
        while text := poller.take_text():
            for event in parser.feed(text) + parser.end_scan():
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
