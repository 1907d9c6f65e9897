"""Prints the service's tables as Markdown: all of them, or those named."""

import argparse
import inspect
import tempfile
from pathlib import Path

from benchmarks.service import cost, faults, learning, live, year

TABLES = {
    table.__name__: table
    for table in (
        learning.routes,
        learning.borders,
        learning.false_gps,
        live.through_gpsd,
        faults.kills,
        faults.full_disk,
        year.year,
        cost.scale,
        cost.idle,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="benchmarks.service", description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=", ".join(TABLES))
    args = parser.parse_args()
    if unknown := set(args.tables) - set(TABLES):
        parser.error(f"no table {unknown.pop()}; choose from {', '.join(TABLES)}")
    for name in args.tables or TABLES:
        print(f"{inspect.getdoc(TABLES[name])}\n")
        with tempfile.TemporaryDirectory(prefix="spotfix-") as folder:
            for index, row in enumerate(TABLES[name](Path(folder))):
                print(f"| {' | '.join(row)} |", flush=True)
                if index == 0:
                    print("|---" * len(row) + "|")
        print()


if __name__ == "__main__":
    main()
