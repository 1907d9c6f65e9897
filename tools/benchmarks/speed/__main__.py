"""Time Spotfix against its peers, through the Python API, on lte-suburban-tmobile.

Times are CPU time, the best of several interleaved rounds, so a busy machine changes little.
"""

import argparse
import os
import platform
import sys

# Before numpy loads: its idle threads would count as the peers' CPU time.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import spotfix
from benchmarks.accuracy.sets import DATA
from benchmarks.speed import commands, cortex_m, instructions, methods, peers, scaling
from benchmarks.speed.workload import Workload
from spotfix_tools.cli import flags
from spotfix_tools.cli.terminal import print_table

SECTIONS = {
    "peers": peers.rows,
    "batch": methods.batch_rows,
    "memory": methods.memory_rows,
    "instructions": instructions.rows,
    "cortex-m": cortex_m.rows,
    "scaling": scaling.rows,
    "start": commands.start_rows,
    "build": commands.build_rows,
}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.speed", description=__doc__)
    parser.add_argument("--only", action="append", choices=SECTIONS, help="a section; may repeat")
    parser.add_argument("--rounds", type=flags.count, default=9, help="to take the best of")
    args = parser.parse_args()
    if not (DATA / "trips").is_dir():
        parser.error(f"no real data at {DATA}; set SPOTFIX_DATA")
    work = Workload(args.rounds)
    print(
        f"{platform.machine()}, Python {platform.python_version()}, backend "
        f"{spotfix.default_backend()}; {work.map.spot_count:,} spots, {work.scan_count:,} scans"
    )
    for name in args.only or SECTIONS:
        print()
        print_table((name, "ours", "against", "ratio"), SECTIONS[name](work))
        sys.stdout.flush()


if __name__ == "__main__":
    try:
        main()
    except spotfix.SpotfixError as error:
        sys.exit(f"benchmarks.speed: {error}")
