"""Instructions a scan on an emulated Cortex-M4, and what the smallest setting costs in accuracy.

The trips are real. Their steps and the parking are simulated.
"""

import re
import statistics
import sys
from pathlib import Path

from benchmarks.accuracy import scenarios, sets
from device import kernel, modem_text
from device.cortex_m import example, firmware
from device.cortex_m.firmware import Setting
from spotfix import Event, Scan, SpotfixError, Step, Tracker
from spotfix_tools.evaluation.scores import compare, hide_gps, score

_SET = "lte-suburban-tmobile"
_SEEDS = range(8)
_PARKED_S = 600
_PARKED_NOISE_DB = 1.0


def _defined(name: str, path: Path) -> int:
    return int(re.findall(rf"{name}[ =]+(\d+)", path.read_text())[0])


def _counts(trip: list[Event] | bytes, setting: Setting) -> list[int]:
    map_data = bytes(sets.load(_SET).map.data)
    return firmware.run_trip(firmware.FOLDER, map_data, trip, setting).instructions


def driving_counts(setting: Setting, sensor: str = "") -> list[int]:
    """The instructions of each scan of the test trips, with no GPS."""
    trips = sets.load(_SET).test
    trips = [scenarios.with_sensor(trip, sensor) if sensor else trip for trip in trips]
    return [count for trip in trips for count in _counts(hide_gps(trip), setting)]


def parked_counts(setting: Setting, sensor: bool) -> list[int]:
    """The same for a halt in the middle of each trip, with or without an odometer that reads 0."""
    counts = []
    for trip in sets.load(_SET).test:
        (at_ms,) = scenarios.parking_times_ms(trip, 1)
        events: list[Event] = []
        for scan in hide_gps(scenarios.parked(trip, at_ms, _PARKED_NOISE_DB, _PARKED_S)):
            if sensor and at_ms < scan.time_ms <= at_ms + 1000 * _PARKED_S:
                events.append(Step(scan.time_ms, 0))
            if scan.time_ms <= at_ms + 1000 * _PARKED_S:
                events.append(scan)
        counts += _counts(events, setting)[-_PARKED_S:]
    return counts


def print_instructions(smallest_bytes: int) -> None:
    def row(label: str, counts: list[int]) -> None:
        print(f"  {label:46} {statistics.mean(counts):9,.0f} {max(counts):9,}", flush=True)

    print(f"{'Instructions a scan on ' + _SET:48} {'mean':>9} {'most':>9}")
    row("fused, 256 particles", driving_counts(Setting()))
    row("  with an odometer and a gyro", driving_counts(Setting(), "gyro"))
    row("  parked, with an odometer", parked_counts(Setting(), True))
    row("  parked, with no sensor", parked_counts(Setting(), False))
    for memory_bytes in (32768, smallest_bytes):
        row(f"fused, {memory_bytes:,} bytes", driving_counts(Setting("fused", memory_bytes, 0)))
    for method in ("bayes", "hmm", "cell"):
        row(method, driving_counts(Setting(method)))
    texts = [modem_text.uart_text(hide_gps(trip), "nordic") for trip in sets.load(_SET).test]
    row("  from Nordic's text", [n for text in texts for n in _counts(text, Setting("cell"))])


def _strongest(scan: Scan, count: int) -> Scan:
    cells = sorted(scan.cells, key=lambda cell: (not cell.serving, -(cell.dbm or -999)))
    return Scan(scan.time_ms, cells[:count])


def _median_m(data: sets.DataSet, memory_bytes: int, max_cells: int) -> float:
    medians = []
    for seed in _SEEDS:
        outcomes = []
        for trip in data.test:
            scans = [_strongest(one, max_cells) for one in trip if isinstance(one, Scan)]
            tracker = Tracker(data.map, memory_bytes=memory_bytes, seed=seed)
            outcomes += compare(tracker.locate(scans), trip)
        medians.append(score(outcomes).median_m)
    return statistics.mean(medians)


def print_smallest(smallest_bytes: int) -> None:
    """On this computer, whose kernel gives the same fixes as the Cortex-M4's."""
    max_cells = _defined("MAX_CELLS", example.SOURCE / "main.c")
    print(f"Median error in m, as a mean over {len(_SEEDS)} seeds: default, the example's, ratio")
    ratios = []
    for name in sets.ROUTES:
        data = sets.load(name)
        default_m, smallest_m = (
            _median_m(data, 32768, 32),
            _median_m(data, smallest_bytes, max_cells),
        )
        ratios.append(smallest_m / default_m)
        print(f"  {name:24} {default_m:6.1f} {smallest_m:6.1f} {ratios[-1]:5.2f}", flush=True)
    print(f"  {'geometric mean':38} {statistics.geometric_mean(ratios):5.2f}")


def main() -> None:
    if not (sets.DATA / "trips" / _SET).is_dir():
        raise SpotfixError(f"real data not found at {sets.DATA}; set SPOTFIX_DATA")
    smallest_bytes = _defined("define SPOTFIX_MIN_MEMORY", kernel.HEADERS[0])
    print_instructions(smallest_bytes)
    print_smallest(smallest_bytes)


if __name__ == "__main__":
    try:
        main()
    except SpotfixError as error:
        sys.exit(str(error))
