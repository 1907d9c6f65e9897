"""Locate a trip on an emulated Cortex-M4 with its GPS hidden, and compare with this computer."""

import argparse
import statistics
import sys
from pathlib import Path

from device.cortex_m import firmware
from spotfix import Map, SpotfixError
from spotfix.backends.kernel import METHODS
from spotfix_tools import read_events
from spotfix_tools.cli.eval import print_scores
from spotfix_tools.evaluation.scores import compare, hide_gps, score

_FLASH_BYTES = 4 << 20


def main() -> int:
    parser = argparse.ArgumentParser(prog="make cortex-m ARGS=", description=__doc__)
    parser.add_argument("map")
    parser.add_argument("trip", help="a file in any format that `spotfix locate` reads")
    parser.add_argument("--method", choices=METHODS, default="fused")
    parser.add_argument("--memory", type=int, metavar="BYTES", help="default: 256 particles' worth")
    args = parser.parse_args()
    setting = firmware.Setting(args.method)
    if args.memory:
        setting = firmware.Setting(args.method, args.memory, particles=0)

    if Map.open(args.map).size_bytes > _FLASH_BYTES:
        raise SpotfixError(f"{args.map} is larger than the emulated board's 4 MiB of flash")
    map_data, events = Path(args.map).read_bytes(), list(read_events(args.trip))
    trip = hide_gps(events)
    host = firmware.run_on_host(map_data, trip, setting)
    if not host:
        raise SpotfixError(f"{args.trip} has no scan")
    run = firmware.run_trip(firmware.FOLDER, map_data, trip, setting)

    results = {"Cortex-M4": run.fixes, "this computer": host}
    print_scores({name: score(compare(fixes, events)) for name, fixes in results.items()})
    equal = sum(ours == theirs for ours, theirs in zip(run.fixes, host))
    mean, most = statistics.mean(run.instructions), max(run.instructions)
    print(f"{equal:,} of {len(host):,} fixes are equal.")
    print(f"Instructions per scan: {mean:,.0f} on average, {most:,} at most.")
    print(
        f"Bytes: {run.ram_bytes:,} of RAM, {run.stack_bytes:,} of stack, {len(map_data):,} of map."
    )
    return int(equal < len(host))


if __name__ == "__main__":
    try:
        sys.exit(main())
    except SpotfixError as error:
        sys.exit(str(error))
