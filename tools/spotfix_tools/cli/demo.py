"""`spotfix demo`: the whole product on a made-up town, with no file and no hardware."""

import argparse

import numpy as np

from spotfix import Event, Gps, Map, Scan, Step, default_backend
from spotfix_bridge.parser import LogParser
from spotfix_tools.arrays import Floats
from spotfix_tools.cli import flags
from spotfix_tools.cli.eval import print_scores
from spotfix_tools.cli.terminal import say
from spotfix_tools.evaluation.outages import Period, locate_through
from spotfix_tools.evaluation.report.page import render
from spotfix_tools.evaluation.scores import locate_blind, score
from spotfix_tools.mapping.build import build_map
from spotfix_tools.mapping.dark.stretches import stretches_of
from spotfix_tools.outputs.atomic import refuse_unwritable, write_atomically
from spotfix_tools.outputs.kinds import Kind
from spotfix_tools.simulation.export import modem_log
from spotfix_tools.simulation.motion import PACES, follow
from spotfix_tools.simulation.receiver import Receiver
from spotfix_tools.simulation.steps import add_cheap_steps, add_steps
from spotfix_tools.simulation.street_graph import grid_ways
from spotfix_tools.simulation.town import Town, make_town

_SURVEYS = 2
_TOWN_M = 800.0
# The tunnel loops south of the town, and GPS is lost beyond this line.
_PORTAL_Y_M = -460.0
_TUNNEL_DEPTH_M = 260.0
_METHODS = ("fused", "hmm", "bayes", "cell")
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
    refuse_unwritable(args.report, Kind.HTML)
    print(f"Spotfix demo. {_SIMULATED}")
    if default_backend() == "c":
        print("Backend: c, the compiled kernel.")
    else:
        print("Backend: numpy, as the C kernel is not compiled. It is slower; for the kernel,")
        print("install a C compiler and then Spotfix again.")

    streets = grid_ways(_TOWN_M, _TOWN_M, 200.0, args.seed)
    tunnel_route = _tunnel_route(streets)
    town = make_town(args.seed, ways=[*streets, tunnel_route], frequency_mhz=1800)
    print(
        f"\n1. A town with {town.streets.length_m / 1000:.1f} km of streets, a tunnel "
        f"and {len(town.network.cells)} GSM cells."
    )
    surveyor = Receiver(gps_noise_m=2.0)
    drives = [
        add_cheap_steps(town.survey(n, receiver=surveyor), "gyro", n) for n in range(_SURVEYS)
    ]
    surveys = [_through_modem([e for e in trip if not _in_tunnel(town, e)]) for trip in drives]
    print(f"2. {_SURVEYS} survey drives with an odometer and a gyro: {_scans(*surveys):,} scans.")
    print("   GPS works everywhere but in the tunnel.", flush=True)
    spot_map = Map(build_map(surveys).data)
    print(f"3. A map of {spot_map.spot_count:,} spots, in {spot_map.size_bytes / 1024:.0f} KiB.")
    tunnel = max(stretches_of(spot_map), key=lambda stretch: stretch.length_m)
    print(f"   It has the tunnel too, placed by {tunnel.placed_by} to {tunnel.error_m:.0f} m.")

    track = follow(tunnel_route, PACES["drive"], 1.0, town.random(_SURVEYS))
    drive = add_steps(
        town.along(_SURVEYS, track),
        distance_bias=0.03,
        heading_bias_deg=3,
        seed=args.seed,
    )
    print(f"4. Another day's drive through it, read from {_scans(drive)} modem replies such as:\n")
    for line in modem_log([next(e for e in drive if isinstance(e, Scan))]).splitlines():
        if text := line.partition("] ")[2].strip():
            print(f"   {text}")
    print("\n5. Its errors, with GPS hidden and from a cold start:\n", flush=True)

    with_steps = _through_modem(drive)
    trip: list[Event] = [event for event in with_steps if not isinstance(event, Step)]
    outcomes = {name: locate_blind(spot_map, trip, name) for name in _METHODS}
    outcomes["fused with steps"] = locate_blind(spot_map, with_steps)
    print_scores({name: score(results) for name, results in outcomes.items()})

    print("\n6. Its errors in the tunnel, when GPS works up to the portal:\n")
    dark_ms = [event.time_ms for event in trip if _in_tunnel(town, event)]
    outage = [Period(dark_ms[0], dark_ms[-1], "1970")]
    maps = {
        "tunnel mapped": spot_map,
        "tunnel left out": Map(build_map(surveys, bridge=False).data),
    }
    print_scores({name: score(locate_through(on, trip, outage)) for name, on in maps.items()})

    trips = {name: {"simulated drive": results} for name, results in outcomes.items()}
    page = render(spot_map, trips, title="Spotfix demo", note=_SIMULATED)
    write_atomically(args.report, page.encode())
    say(f"\nOpen {args.report} in a browser to see the tracks.")
    return 0


def _tunnel_route(streets: list[Floats]) -> Floats:
    """Down the town's west edge, round through the tunnel, and up its east edge."""
    corners = np.unique(np.concatenate(streets), axis=0)
    edges = (corners[side * corners[:, 0] > 0.4 * _TOWN_M] for side in (-1, 1))
    west, east = (edge[np.argsort(edge[:, 1])] for edge in edges)
    angle = np.linspace(0, np.pi, 30)[1:-1, None]
    bend = west[0] + (east[0] - west[0]) * (1 - np.cos(angle)) / 2
    return np.vstack([west[::-1], bend - np.sin(angle) * [0, _TUNNEL_DEPTH_M], east])


def _in_tunnel(town: Town, event: Event) -> bool:
    return isinstance(event, Gps) and town.plane.to_xy(event.lat_e7, event.lon_e7)[1] < _PORTAL_Y_M


def _through_modem(trip: list[Event]) -> list[Event]:
    parser = LogParser()
    return parser.feed(modem_log(trip).encode()) + parser.flush()


def _scans(*trips: list[Event]) -> int:
    return sum(isinstance(event, Scan) for trip in trips for event in trip)
