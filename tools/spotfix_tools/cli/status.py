"""`spotfix status`: say how the service is doing."""

import argparse
import json
import shutil
import textwrap
from collections.abc import Iterator

from spotfix import SpotfixError
from spotfix_tools.cli import flags
from spotfix_tools.cli.terminal import say
from spotfix_tools.outputs.atomic import refuse_unwritable
from spotfix_tools.outputs.text import counted
from spotfix_tools.service.status import Facts, current_maps, gather
from spotfix_tools.service.storage.folder import State

_LABEL_COLUMNS = 15
_GPS = {
    "good": "good",
    "none": "no fix",
    "in doubt": "set aside: it is frozen, or the cells disagree",
}
_RECEIVERS = {"modem": ", from the modem", "separate": ", from a separate receiver"}
_SOURCES = {"gps": "from GPS", "none": "none"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_state_argument(parser)
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")
    parser.add_argument(
        "--coverage",
        "--svg",
        metavar="FILE",
        help="draw what has been learned, as SVG or, if the name ends in .html, as a page",
    )


def run(args: argparse.Namespace) -> int:
    if args.coverage:
        refuse_unwritable(args.coverage)
    state = State(args.state)
    facts = gather(state)
    if args.json:
        print(json.dumps(facts, indent=2))
    else:
        width = max(shutil.get_terminal_size((1000, 0)).columns - 1, 40)
        for label, text in _describe(facts):
            first, rest = label.ljust(_LABEL_COLUMNS), " " * _LABEL_COLUMNS
            print(textwrap.fill(text, width, initial_indent=first, subsequent_indent=rest))
    if args.coverage:
        from spotfix_tools.evaluation.report.coverage_map import write_coverage_map

        if not (maps := [spot_map for _, spot_map in current_maps(state, [])]):
            raise SpotfixError(f"{args.coverage}: not written, as nothing has been learned yet")
        write_coverage_map(args.coverage, maps)
        say(f"wrote {args.coverage}")
    return 0


def _describe(facts: Facts) -> Iterator[tuple[str, str]]:
    yield "service", "running" if facts["running"] else "not running"
    if devices := facts["devices"]:
        hears = f"; on {devices.get('radio')}" if devices.get("radio") else "; hears no cell"
        modem = devices.get("modem") and devices["modem"] + hears
        yield "modem", devices.get("modem_problem") or modem or "being set up"
        if devices.get("sim_problem"):
            yield "SIM", devices["sim_problem"]
        gps = _GPS.get(devices.get("gps"), "unknown")
        yield "GPS", gps + _RECEIVERS.get(devices.get("gps_receiver"), "") * (gps == "good")
        for name in devices.get("sensors", ()):
            yield "sensor", name + "; silent" * (name in devices.get("silent_sensors", ()))
        yield "position", _SOURCES.get(devices.get("source"), "estimated")
    trips = f"{counted(facts['trips'], 'trip(s)')} ({counted(facts['scans'], 'scan(s)')})"
    ground = f"{counted(facts['spots'], 'spot(s)')} in {counted(facts['regions'], 'region(s)')}"
    yield "learned", ground if facts["spots"] else "nothing yet"
    for radio, known in facts["radios"].items():
        yield (
            f"  {radio}",
            f"{counted(known['cells'], 'cell(s)')}, at {counted(known['spots'], 'spot(s)')}",
        )
    if facts["dark_stretches"]:
        yield "  without GPS", counted(facts["dark_stretches"], "dark stretch(es)")
    if facts["trips"]:
        yield "taken in", f"{trips} since it began"
    if facts["pending_scans"]:
        yield (
            "waiting",
            f"{counted(facts['pending_scans'], 'scan(s)')}, to be learned when the trip ends",
        )
    if facts["doubted_scans"]:
        yield "left out", f"{counted(facts['doubted_scans'], 'scan(s)')} whose GPS was in doubt"
    if facts["refusal"]:
        yield "not taken", f"the latest trip's map: {facts['refusal']}"
    yield "if GPS failed", _error(facts)
    yield "disk", f"{facts['bytes'] / 1e6:.1f} MB"
    for index, advice in enumerate(facts["advice"]):
        yield "" if index else "what to do", advice


def _error(facts: Facts) -> str:
    error = facts["error"]
    if not facts["spots"]:
        return "there would be no position"
    if not error:
        return "there would be a position where it has been; its error is not measured yet"
    latest = "the latest trip" if error["trips"] == 1 else f"the latest {error['trips']} trips"
    if error["median_m"] is None:
        return f"not known yet: {latest} had no fix without GPS, being on new ground"
    return (
        f"the error would be about {error['median_m']:,.0f} m, and 95% of the time under "
        f"{error['p95_m']:,.0f} m. Measured on {latest}, with GPS hidden and before learning: "
        f"{error['fix_rate']:.0%} of scans had a fix, and {error['radius_holds']:.0%} of fixes "
        "were within their radius"
    )
