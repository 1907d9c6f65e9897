"""`spotfix simulate`: write a made-up town's files, or the steps of a recorded track."""

import argparse
import sys
from collections.abc import Iterable
from pathlib import Path

from spotfix import Event, SpotfixError, Step
from spotfix_tools.cli import flags
from spotfix_tools.cli.input_flags import add_input_arguments, read_options
from spotfix_tools.cli.terminal import progress, say
from spotfix_tools.inputs import gpx, read_events
from spotfix_tools.inputs.detect import is_track
from spotfix_tools.inputs.source import Source
from spotfix_tools.outputs.atomic import refuse_unwritable, write_atomically
from spotfix_tools.outputs.kinds import Kind
from spotfix_tools.outputs.steps_csv import steps_lines
from spotfix_tools.outputs.survey_csv import survey_lines
from spotfix_tools.simulation import export
from spotfix_tools.simulation.motion import PACES
from spotfix_tools.simulation.network import RADIOS
from spotfix_tools.simulation.receiver import Receiver
from spotfix_tools.simulation.semi_markov import roam
from spotfix_tools.simulation.steps import SENSORS, add_steps
from spotfix_tools.simulation.town import MAX_SIZE_M, Town, make_town, read_town

_MAX_SCANS = 200_000
_MAX_TRIPS = 99
_SURVEY_RECEIVER = Receiver(gps_noise_m=2.0)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenario",
        choices=("town", "roam", "steps"),
        help="town: surveys and trips on streets; roam: trips across open ground, by the "
        "semi-Markov model; steps: what a motion sensor would have reported along --track",
    )
    parser.add_argument(
        "-o",
        "--output",
        metavar="PATH",
        help="a new folder (default: simulated-SCENARIO); for steps, a file (default: print them)",
    )
    parser.add_argument("--seed", type=flags.seed, default=0, help="default: 0")
    trips = parser.add_argument_group("town and roam", "Scans are --interval seconds apart.")
    trips.add_argument(
        "--radio", type=str.upper, choices=RADIOS, default="GSM", help="default: GSM"
    )
    trips.add_argument("--travel", choices=PACES, default="drive", help="default: drive")
    trips.add_argument("--streets", metavar="FILE", help="real streets: OpenStreetMap or GeoJSON")
    for flag, kind, default, metavar, meaning in (
        ("--size", flags.positive, 1200, "M", "the side of a made-up town"),
        ("--shadowing", _not_negative, 8, "DB", "the spread of shadowing"),
        ("--surveys", _whole, 2, "N", "passes along every street"),
        ("--trips", flags.count, 2, "N", "test trips"),
        ("--duration", flags.positive, 600, "S", "the length of a test trip"),
    ):
        trips.add_argument(
            flag,
            type=kind,
            default=default,
            metavar=metavar,
            help=f"{meaning} (default: {default})",
        )
    steps = parser.add_argument_group("steps")
    steps.add_argument("--track", metavar="FILE", help="a survey, log or GPX file with GPS")
    steps.add_argument(
        "--sensor",
        choices=SENSORS,
        default="compass",
        help="what the steps have beside a distance: a heading (default), nothing, or a turn",
    )
    for flag, kind, error, metavar in (
        ("--distance-noise", _not_negative, 4, "PERCENT"),
        ("--heading-noise", _not_negative, 2, "DEGREES"),
        ("--turn-noise", _not_negative, 0.3, "DEGREES"),
        ("--distance-bias", flags.finite, 0, "PERCENT"),
        ("--heading-bias", flags.finite, 0, "DEGREES"),
        ("--turn-bias", flags.finite, 0, "DEGREES/S"),
    ):
        steps.add_argument(
            flag, type=kind, default=error, metavar=metavar, help=f"default: {error}"
        )
    add_input_arguments(parser)


def run(args: argparse.Namespace) -> int:
    if (args.scenario == "steps") != (args.track is not None):
        args.usage_error("the scenario steps needs --track FILE, and no other takes it")
    if args.turn_bias and args.sensor != "gyro":
        args.usage_error("--turn-bias goes with --sensor gyro")
    if args.heading_bias and args.sensor != "compass":
        args.usage_error("--heading-bias goes with --sensor compass")
    if args.scenario == "steps":
        _write_steps(args)
    else:
        _write_town(args)
    return 0


def _whole(text: str) -> int:
    return 0 if text == "0" else flags.count(text)


def _not_negative(text: str) -> float:
    value = flags.finite(text)
    if not 0 <= value <= 100:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number from 0 to 100")
    return value


def _with_steps(events: Iterable[Event], args: argparse.Namespace, number: int = 0) -> list[Event]:
    return add_steps(
        events,
        args.sensor,
        distance_noise=args.distance_noise / 100,
        heading_noise_deg=args.heading_noise,
        distance_bias=args.distance_bias / 100,
        heading_bias_deg=args.heading_bias,
        turn_noise_deg=args.turn_noise,
        turn_bias_dps=args.turn_bias,
        seed=args.seed * 1000 + number,
    )


def _read_track(args: argparse.Namespace, notes: list[str]) -> Iterable[Event]:
    if Path(args.track).is_file():  # a pipe can be opened only once
        with Source(args.track, args.encoding, notes) as source:
            if is_track(source):
                return sorted(gpx.read(source), key=lambda gps: gps.time_ms)
    return read_events(args.track, read_options(args), notes=notes)


def _write_steps(args: argparse.Namespace) -> None:
    if args.output and Path(args.output).resolve() == Path(args.track).resolve():
        args.usage_error("-o names the track itself, which would be lost")
    to_file = args.output not in (None, "-")
    if to_file:
        refuse_unwritable(args.output, Kind.STEPS_CSV)
    notes: list[str] = []
    events = _with_steps(_read_track(args, notes), args)
    for note in notes:
        say(note)
    if not any(isinstance(event, Step) for event in events):
        raise SpotfixError(f"{args.track}: it has no GPS track. Give a file recorded with GPS on.")
    if to_file:
        write_atomically(args.output, "".join(steps_lines(events)).encode(), private=True)
    else:
        sys.stdout.writelines(steps_lines(events))
    say("These steps are simulated from the GPS track, so they flatter a real sensor.")


def _write_town(args: argparse.Namespace) -> None:
    roaming = args.scenario == "roam"
    if not 100 <= args.size <= MAX_SIZE_M:
        args.usage_error(f"--size must be from 100 to {MAX_SIZE_M:.0f} m")
    if max(args.surveys, args.trips) > _MAX_TRIPS:
        args.usage_error(f"--surveys and --trips may each be {_MAX_TRIPS} at most")
    if roaming and args.streets:
        args.usage_error("roam is across open ground, and takes no --streets")
    folder = Path(args.output or f"simulated-{args.scenario}")
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise SpotfixError(f"{folder}: it exists already. Name a new or empty folder with -o.")
    first_file = folder / "towers.csv"
    first_made = next(p for p in (*reversed(first_file.parents), first_file) if not p.exists())
    refuse_unwritable(first_made)

    options = {"radio": args.radio, "shadowing_db": args.shadowing}
    if args.streets:
        town = read_town(args.streets, args.travel, args.seed, **options)
    else:
        town = make_town(args.seed, size_m=args.size, **options)
    surveys = 0 if roaming else args.surveys
    survey_s = 2 * town.streets.length_m / PACES[args.travel].cruise_mps if surveys else 0
    if max(survey_s, args.duration) / args.interval > _MAX_SCANS:
        args.usage_error(
            f"a trip would have over {_MAX_SCANS:,} scans; use a longer --interval, or a shorter "
            "--duration, a smaller town or --surveys 0"
        )

    _write(first_file, export.tower_lines(town))
    if not roaming:
        _write(folder / "streets.geojson", [export.streets_geojson(town)])
    with progress("Simulating", surveys + args.trips) as advance:
        for number in range(1, surveys + args.trips + 1):
            name = f"trip-{number:02}"
            if number <= surveys:
                trip = town.survey(
                    number, args.travel, interval_s=args.interval, receiver=_SURVEY_RECEIVER
                )
                _write(folder / "survey" / f"{name}.csv", survey_lines(trip))
            else:
                trip = _with_steps(_test_trip(town, number, args), args, number)
                _write(folder / "test" / f"{name}.csv", survey_lines(trip))
                _write(folder / "steps" / f"{name}.csv", steps_lines(trip))
                _write(folder / "logs" / f"{name}.log", [export.modem_log(trip)])
            advance(1)
    say(
        f"{folder}: {len(town.network.cells)} simulated {args.radio} cells; "
        f"survey trips: {surveys}; test trips, with steps and modem logs: {args.trips}."
    )


def _test_trip(town: Town, number: int, args: argparse.Namespace) -> list[Event]:
    if args.scenario == "roam":
        count = max(1, round(args.duration / args.interval))
        return town.along(
            number, roam(count, args.interval, town.random(number), within_m=args.size / 2)
        )
    return town.trip(number, args.travel, args.duration, interval_s=args.interval)


def _write(path: Path, parts: Iterable[str]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, "".join(parts).encode())
