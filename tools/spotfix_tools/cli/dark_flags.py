"""The flags for dark stretches: what places their scans, and where to make some for a trial."""

import argparse
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from spotfix import Event
from spotfix_tools.cli.terminal import say
from spotfix_tools.cli.trips import Trip, open_trips
from spotfix_tools.evaluation.outages import Outage, Period, Zone, with_outages
from spotfix_tools.inputs.streets.highways import TRAVELS
from spotfix_tools.inputs.streets.ways import Street, read_streets
from spotfix_tools.inputs.times import Clock
from spotfix_tools.inputs.values import BadValue, LostValue

_NUMBER = r"(-?\d+(?:\.\d*)?)"
_ZONE = re.compile(rf"{_NUMBER}[, ]+{_NUMBER}[, ]+{_NUMBER} ?m?")
_SECONDS = re.compile(r"(\d+(?:\.\d+)?)s? *(?:-|,|/|\.\.) *(\d+(?:\.\d+)?)s?")
_OF_DAY = re.compile(r"([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?Z?")
_BETWEEN = re.compile(r"\.\.|[/,]")
_UNIX_S = 10**8
_FORMS = "LAT,LON,METRES, or FROM..TO in seconds of the trip, times of day (UTC) or full dates"
OUTAGE_HINT = "A zone is LAT,LON,METRES, and times are in UTC; `spotfix scans` shows a trip's own."


def add_bridge_argument(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--no-bridge", action="store_true", help="leave out the scans that have no usable GPS"
    )


def add_streets_arguments(parser: argparse._ActionsContainer, purpose: str) -> None:
    parser.add_argument("--streets", metavar="FILE", help=f"ways {purpose}: .osm, .pbf or GeoJSON")
    parser.add_argument("--travel", choices=TRAVELS, help="which ways to keep (default: any)")


def streets_of(args: argparse.Namespace) -> list[Street]:
    if args.streets is None:
        if args.travel:
            args.usage_error("--travel needs --streets")
        return []
    area, encoding = (getattr(args, name, None) for name in ("area", "encoding"))
    return read_streets(args.streets, args.travel or "any", area, encoding=encoding)


def add_outage_argument(parser: argparse.ArgumentParser, effect: str) -> None:
    parser.add_argument(
        "--outage",
        type=_outages,
        action="extend",
        default=[],
        metavar="ZONE|TIMES",
        help=f"{effect}: {_FORMS}; may be repeated",
    )


@dataclass
class _Darkened:
    trip: Trip
    outages: Sequence[Outage]
    hidden: int = 0  # the events read, less those passed on

    @property
    def name(self) -> str:
        return self.trip.name

    def __iter__(self) -> Iterator[Event]:
        def counted() -> Iterator[Event]:
            for event in self.trip:
                self.hidden += 1
                yield event

        for event in with_outages(counted(), self.outages):
            self.hidden -= 1
            yield event


def open_surveys(args: argparse.Namespace) -> Iterator[Trip | _Darkened]:
    """Read each before taking the next."""
    trips, hidden = open_trips(args, args.surveys), 0
    if not args.outage:
        yield from trips
        return
    for trip in trips:
        yield (darkened := _Darkened(trip, args.outage))
        hidden += darkened.hidden
    if not hidden:
        say(f"--outage hid no GPS. {OUTAGE_HINT}")


def _outages(text: str) -> list[Outage]:
    return [_outage(part.strip()) for part in text.split(";")]


def _outage(text: str) -> Outage:
    if match := _ZONE.fullmatch(text):
        zone = Zone(*map(float, match.groups()))
        if abs(zone.lat) > 90 or abs(zone.lon) > 180 or zone.radius_m <= 0:
            raise argparse.ArgumentTypeError(f"{text!r} is not a latitude, longitude and radius")
        return zone
    try:
        period = _period(text)
    except (ValueError, OverflowError, BadValue, LostValue):
        raise argparse.ArgumentTypeError(f"{text!r} is not {_FORMS}") from None
    if period.end_ms <= period.begin_ms and period.since != "midnight":
        raise argparse.ArgumentTypeError(f"{text!r} does not end after it begins")
    return period


def _period(text: str) -> Period:
    if (match := _SECONDS.fullmatch(text)) and float(match[1]) < _UNIX_S:
        return Period(round(float(match[1]) * 1000), round(float(match[2]) * 1000), "start")
    begin, end = (
        part.strip()
        for part in _BETWEEN.split(text if _BETWEEN.search(text) else text.replace("-", "/"))
    )
    if (first := _OF_DAY.fullmatch(begin)) and (last := _OF_DAY.fullmatch(end)):
        begin_ms, end_ms = (
            1000 * (3600 * int(at[1]) + 60 * int(at[2]) + int(at[3] or 0)) for at in (first, last)
        )
        return Period(begin_ms, end_ms, "midnight")
    return Period(Clock().parse(begin), Clock().parse(end), "1970")
