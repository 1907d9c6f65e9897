"""Prints the accuracy tables as Markdown: all of them, or those named."""

import argparse
from pathlib import Path

from benchmarks.accuracy import cache, dark, learning, motion, radio, real_sensors, trust
from benchmarks.accuracy.sets import DATA

TABLES = {
    table.__name__: table
    for module in (radio, trust, motion, real_sensors, dark, learning)
    for table in module.TABLES
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="benchmarks.accuracy", description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=", ".join(TABLES))
    parser.add_argument(
        "--cache", type=Path, metavar="DIR", help="keep maps and baselines here for the next run"
    )
    args = parser.parse_args()
    if unknown := set(args.tables) - set(TABLES):
        parser.error(f"no table {unknown.pop()}; choose from {', '.join(TABLES)}")
    if not (DATA / "trips").is_dir():
        parser.error(f"no real data at {DATA}; set SPOTFIX_DATA")
    cache.folder = args.cache
    for name in args.tables or TABLES:
        header, *rows = TABLES[name]()
        print(f"{TABLES[name].__doc__}\n")
        for row in (header, ["---"] * len(header), *rows):
            print(f"| {' | '.join(row)} |")
        print(flush=True)


if __name__ == "__main__":
    main()
