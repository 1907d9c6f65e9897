"""`spotfix forget`: erase a place, or everything, from the service's state."""

import argparse
import math

from spotfix import SpotfixError
from spotfix_tools.cli import flags
from spotfix_tools.cli.terminal import say
from spotfix_tools.outputs.text import counted
from spotfix_tools.service.forgetting import Circle, forget_all, forget_around, go_back
from spotfix_tools.service.storage.folder import State


def _circle(text: str) -> Circle:
    try:
        lat, lon, radius_m = map(float, text.removesuffix("m").split(","))
    except ValueError:
        lat = lon = radius_m = math.nan
    if not (abs(lat) <= 90 and abs(lon) <= 180 and 0 < radius_m < 1e8):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not LAT,LON,METRES, such as 51.4925,7.4137,500"
        )
    return Circle(round(lat * 1e7), round(lon * 1e7), radius_m)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_state_argument(parser)
    what = parser.add_mutually_exclusive_group(required=True)
    what.add_argument(
        "--around", type=_circle, metavar="LAT,LON,METRES", help="everything within this circle"
    )
    what.add_argument("--all", action="store_true", help="every map and scan, and the position")
    what.add_argument(
        "--latest", action="store_true", help="what was learned last: go back to the maps before"
    )


def run(args: argparse.Namespace) -> int:
    state = State(args.state)
    if not state.exists():
        if not state.path.is_dir():
            raise SpotfixError(f"{state.path}: there is no such folder. Check --state.")
        say(f"{state.path}: the service has kept nothing there")
    elif args.all:
        forget_all(state, say)
        say("erased every map and scan, and the last position")
    elif args.latest:
        if not (regions := go_back(state, say)):
            raise SpotfixError(f"{state.path}: there is no earlier map to go back to")
        say(f"went back to the map before, in {counted(regions, 'region(s)')}")
    else:
        spots, scans = forget_around(state, args.around, say)
        say(f"erased {counted(spots, 'spot(s)')} and {counted(scans, 'scan(s)')}")
    own = (*state.folders, state.position, state.devices, state.ledger, state.reserve)
    if others := sorted(path.name for path in state.path.iterdir() if path not in own):
        say(f"left alone, as the service did not learn them: {', '.join(others)}")
    return 0
