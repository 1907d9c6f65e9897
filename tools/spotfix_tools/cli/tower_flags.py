"""The flags of `spotfix build` that add towers, streets and grids."""

import argparse
import os
import re

from spotfix.events import RADIOS
from spotfix_tools.cli.terminal import progress
from spotfix_tools.inputs.area import Area
from spotfix_tools.inputs.streets.ways import Street
from spotfix_tools.inputs.towers.selection import Selection
from spotfix_tools.mapping.model import MapModel
from spotfix_tools.mapping.towers.assembly import assemble
from spotfix_tools.mapping.towers.recipe import Recipe
from spotfix_tools.radio.propagation import DEFAULT_TERRAIN, TERRAINS

# Each flag, and the inputs of which it needs one.
_NEEDS = {
    "area": ("towers", "streets", "grid"),
    "operator": ("towers", "grid"),
    "radio": ("towers", "grid"),
    "travel": ("streets",),
    "path_loss": ("towers", "streets"),
    "no_sector_guess": ("towers",),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("where there is no survey").add_argument
    add("--towers", metavar="FILE", help="a tower list in OpenCellID's layout")
    add("--grid", metavar="FILE", help="a planning tool's predicted levels, as CSV")
    add(
        "--area",
        type=_area,
        metavar="WEST,SOUTH,EAST,NORTH",
        help="the part to map, in degrees (default: that of the streets, grid, survey or towers)",
    )
    add(
        "--operator",
        type=_operator,
        action="append",
        metavar="MCC-MNC",
        help="keep this operator's cells, such as 262-01; may repeat (default: the survey's)",
    )
    add(
        "--radio",
        type=str.upper,
        choices=RADIOS,
        action="append",
        help="keep this radio's cells; may repeat (default: the survey's)",
    )
    add(
        "--path-loss",
        type=_path_loss,
        metavar="TERRAIN|EXPONENT",
        help=f"Hata's model for one of {', '.join(TERRAINS)}, or the log-distance model with an "
        f"exponent (default: {DEFAULT_TERRAIN})",
    )
    add(
        "--no-sector-guess",
        action="store_true",
        help="do not assume that a mast's cell ids run clockwise from north",
    )


def complete_map(
    args: argparse.Namespace,
    spot_size_m: float | None,
    survey: MapModel | None,
    streets: list[Street],
) -> tuple[MapModel, list[str]]:
    """The survey's map with what the flags add to it, and notes for the user."""
    for flag, inputs in _NEEDS.items():
        if getattr(args, flag) and all(getattr(args, name) is None for name in inputs):
            args.usage_error(f"--{flag.replace('_', '-')} needs --{' or --'.join(inputs)}")
    if args.towers is None and args.grid is None:
        if survey is None:
            args.usage_error("give a survey, --towers or --grid")
        elif args.streets is None:
            return survey, []
    is_hata = not isinstance(args.path_loss, float)
    recipe = Recipe(
        towers=args.towers,
        streets=args.streets,
        grid=args.grid,
        selection=Selection(args.area, frozenset(args.operator or ()), frozenset(args.radio or ())),
        travel=args.travel or "any",
        terrain=args.path_loss if is_hata and args.path_loss else DEFAULT_TERRAIN,
        exponent=None if is_hata else args.path_loss,
        guess_sectors=not args.no_sector_guess,
        spot_size_m=spot_size_m,
        encoding=getattr(args, "encoding", None),
    )
    tables = [path for path in (args.towers, args.grid) if path and os.path.isfile(path)]
    with progress("Predicting", sum(map(os.path.getsize, tables)) or None) as advance:
        return assemble(recipe, survey, advance, streets)


def _area(text: str) -> Area:
    try:
        west, south, east, north = map(float, re.split(r"[,\s]+", text.strip("[]() ")))
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not four numbers, such as 7.38,51.43,7.50,51.50"
        ) from None
    if not (-90 <= south < north <= 90 and abs(west) <= 360 and abs(east) <= 360):
        raise argparse.ArgumentTypeError(f"{text!r} is not west,south,east,north in degrees")
    width_deg = east - west if west < east else (east - west) % 360
    if west >= east and not 0 < width_deg < 180:
        raise argparse.ArgumentTypeError(f"in {text!r}, the west edge is not west of the east edge")
    return Area(west, south, west + width_deg, north)


def _operator(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d{1,3})[-,:/ ](\d{1,3})|(\d{3})(\d{2,3})", text.strip())
    if match is None:
        raise argparse.ArgumentTypeError(f"{text!r} is not an MCC and MNC, such as 262-01")
    return int(match[1] or match[3]), int(match[2] or match[4])


def _path_loss(text: str) -> str | float:
    if text.lower() in TERRAINS:
        return text.lower()
    if re.fullmatch(r"\d(\.\d*)?", text) and 2 <= float(text) <= 6:
        return float(text)
    raise argparse.ArgumentTypeError(
        f"{text!r} is not one of {', '.join(TERRAINS)}, or an exponent from 2 to 6"
    )
