"""`spotfix demo`: the whole product on a made-up town, with no file and no hardware."""

import argparse

from spotfix import Event, Map, Scan, Step, default_backend
from spotfix_bridge.parser import LogParser
from spotfix_tools.cli import flags
from spotfix_tools.cli.eval import print_scores
from spotfix_tools.cli.terminal import say
from spotfix_tools.evaluation.report.page import render
from spotfix_tools.evaluation.scores import locate_blind, score
from spotfix_tools.mapping.build import build_map
from spotfix_tools.outputs.atomic import write_atomically
from spotfix_tools.simulation.export import modem_log
from spotfix_tools.simulation.receiver import Receiver
from spotfix_tools.simulation.steps import add_steps
from spotfix_tools.simulation.town import make_town

_SURVEYS = 2
_TRIP_S = 420
_SIMULATED = "Everything here is simulated, so real errors will differ."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--report",
        metavar="FILE.html",
        default="spotfix-demo.html",
        help="where to write the report (default: %(default)s)",
    )
    parser.add_argument("--seed", type=flags.seed, default=0, help="another number, another town")


def run(args: argparse.Namespace) -> int:
    print(f"Spotfix demo. {_SIMULATED}")
    if default_backend() == "c":
        print("Backend: c, the compiled kernel.")
    else:
        print("Backend: numpy, as the C kernel is not compiled. It is slower; for the kernel,")
        print("install a C compiler and then Spotfix again.")

    town = make_town(args.seed, size_m=800, frequency_mhz=1800)
    print(
        f"\n1. A town with {town.streets.length_m / 1000:.1f} km of streets "
        f"and {len(town.network.cells)} GSM cells."
    )
    surveyor = Receiver(gps_noise_m=2.0)
    surveys = [_through_modem(town.survey(day, receiver=surveyor)) for day in range(_SURVEYS)]
    print(f"2. {_SURVEYS} survey drives with GPS on: {_scans(*surveys):,} scans.", flush=True)
    spot_map = Map(build_map(surveys).data)
    print(f"3. A map of {spot_map.spot_count:,} spots, in {spot_map.size_bytes / 1024:.0f} KiB.")

    drive = add_steps(
        town.trip(_SURVEYS, "drive", _TRIP_S),
        distance_bias=0.03,
        heading_bias_deg=3,
        seed=args.seed,
    )
    print(f"4. Another day's drive, read from {_scans(drive)} modem replies such as:\n")
    for line in modem_log([next(e for e in drive if isinstance(e, Scan))]).splitlines():
        if text := line.partition("] ")[2].strip():
            print(f"   {text}")
    print("\n5. Its errors, with GPS hidden and from a cold start:\n", flush=True)

    with_steps = _through_modem(drive)
    trip: list[Event] = [event for event in with_steps if not isinstance(event, Step)]
    outcomes = {
        name: locate_blind(spot_map, trip, name) for name in ("fused", "hmm", "bayes", "cell")
    }
    outcomes["fused with steps"] = locate_blind(spot_map, with_steps)
    print_scores({name: score(results) for name, results in outcomes.items()})

    trips = {name: {"simulated drive": results} for name, results in outcomes.items()}
    page = render(spot_map, trips, title="Spotfix demo", note=_SIMULATED)
    write_atomically(args.report, page.encode())
    say(f"\nOpen {args.report} in a browser to see the tracks.")
    return 0


def _through_modem(trip: list[Event]) -> list[Event]:
    parser = LogParser()
    return parser.feed(modem_log(trip).encode()) + parser.flush()


def _scans(*trips: list[Event]) -> int:
    return sum(isinstance(event, Scan) for trip in trips for event in trip)
