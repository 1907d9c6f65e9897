"""Prints accuracy, heap and garbage on MicroPython: `python -m device.micropython.figures`.

It fails if the heap, with the code in ROMFS, passes 128 KiB or grows.
"""

import argparse
import copy
import itertools
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.accuracy import sets
from device import samples
from device.micropython import emulator
from spotfix import Event, Scan, Tracker
from spotfix_bridge import LogParser
from spotfix_tools.cli.bundle import write_bundle
from spotfix_tools.evaluation.scores import compare, hide_gps, score
from spotfix_tools.simulation.steps import add_steps

_SET = "lte-suburban-tmobile"
_MIXED_EVENTS = 600  # five minutes of scans and GPS
_METHODS = ("fused", "bayes", "hmm")
BOARD_PARTICLES = 96  # the default with 64-bit floats, which the emulator has
# The scan in hand and the matches remembered differ from one measurement to the next.
HEAP_JITTER = 1024


def end_to_end(trips: list[list[Event]]) -> Iterator[Event]:
    """The trips over and over, with one second between them."""
    now_ms = trips[0][0].time_ms
    for trip in itertools.cycle(trips):
        shift_ms = now_ms + 1000 - trip[0].time_ms
        for event in map(copy.copy, trip):
            event.time_ms = now_ms = event.time_ms + shift_ms
            yield event


def print_accuracy(folder: Path, data: sets.DataSet) -> None:
    print(f"{_SET}, {data.map.spot_count} spots: median / 95% error in m, from modem text")
    for method in _METHODS:
        board, kernel, same = [], [], 0
        for trip in data.test:
            log, parser = emulator.as_log(hide_gps(trip)), LogParser()
            fixes, _ = emulator.locate(folder, bytes(data.map.data), log, method)
            tracker = Tracker(data.map, method)
            if method == "fused":
                tracker = Tracker(data.map, method, particles=BOARD_PARTICLES)
            expected = tracker.locate(parser.feed(log) + parser.flush())
            board += compare(fixes, trip)
            kernel += compare(expected, trip)
            same += sum(map(emulator.same_place, fixes, expected))
        ours, theirs = score(board), score(kernel)
        print(
            f"  {method:6} ulab {ours.median_m:.1f} / {ours.p95_m:.0f}, "
            f"desktop {theirs.median_m:.1f} / {theirs.p95_m:.0f}, "
            f"same place in {same} of {len(board)} fixes"
        )


def print_heap(folder: Path, data: sets.DataSet, scans: int) -> bool:
    """Returns whether the targets hold."""
    map_data, holds = bytes(data.map.data), True
    blind = list(itertools.islice(end_to_end(list(map(hide_gps, data.test))), scans))
    mixed = emulator.as_log(samples.with_outages(add_steps(data.test[0][:_MIXED_EVENTS])))
    print(f"Live heap of tracker and parser in KiB, beside a map of {len(map_data) / 1024:.0f}")
    for method in _METHODS:
        _, heap = emulator.locate(folder, map_data, emulator.as_log(blind, False), method, True)
        half = len(heap.live) // 2
        early, late = max(heap.live[:half]), max(heap.live[half:])
        files, flash = (
            max(emulator.locate(folder, map_data, mixed, method, in_flash)[1].live)
            for in_flash in (False, True)
        )
        print(
            f"  {method:6} {scans:,} scans from ROMFS: first half {early / 1024:.1f}, "
            f"second {late / 1024:.1f}; with stamps, GPS and steps {flash / 1024:.1f}, "
            f"from files {files / 1024:.1f}; bytes allocated a scan: "
            f"tracker {heap.tracker_garbage:,.0f}, parser {heap.parser_garbage:,.0f}"
        )
        holds &= max(early, late, flash) < emulator.HEAP_LIMIT and late <= early + HEAP_JITTER
    seconds = [event for event in blind[:60] if isinstance(event, Scan)]
    for label, speed_mps in (("the poller", None), ("the poller, an IMU and a speed", 10.0)):
        files, flash = (
            emulator.run_example(folder, map_data, seconds, "nordic", in_flash, speed_mps)[1]
            for in_flash in (False, True)
        )
        print(f"  main.py, with {label}: from files {files / 1024:.1f}, ROMFS {flash / 1024:.1f}")
        holds &= flash < emulator.HEAP_LIMIT
    return holds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scans", type=int, default=2000, help="of the long run; 400 or more")
    scans = max(parser.parse_args().scans, 400)
    if not (sets.DATA / "trips" / _SET).is_dir():
        sys.exit(f"real data not found at {sets.DATA}; set SPOTFIX_DATA")
    if not emulator.FIRMWARE.is_dir():
        sys.exit(f"MicroPython with ulab is missing; run `npm install` in {emulator.HERE}")
    data = sets.load(_SET)
    with tempfile.TemporaryDirectory() as folder:
        write_bundle(Path(folder))
        print_accuracy(Path(folder), data)
        if not print_heap(Path(folder), data, scans):
            sys.exit("the live heap is over 128 KiB, or grows")


if __name__ == "__main__":
    main()
