"""`spotfix probe`: say what a modem is, what it reports and what accuracy that allows."""

import argparse
from contextlib import ExitStack

from spotfix import Gps, Scan
from spotfix_bridge.live.advice import sim_advice
from spotfix_bridge.poller import Poller
from spotfix_tools.cli import live
from spotfix_tools.cli.input_flags import add_steps_argument
from spotfix_tools.cli.live_session import give_up_if_mute, open_session
from spotfix_tools.cli.probe_sensors import probe_sensors
from spotfix_tools.cli.sensors import add_obd_argument

_POLLS = 3
_INTERVAL_S = 0.7
_MAX_INTERVALS = 60


def add_arguments(parser: argparse.ArgumentParser) -> None:
    live.add_modem_arguments(parser, required=False)
    parser.add_argument("--profile", metavar="FILE", help="the profile of a modem with no dialect")
    add_steps_argument(parser, "a motion sensor to check: a port, a pipe, iio or termux")
    add_obd_argument(parser)
    parser.set_defaults(gps=None, no_gps=False, clock=None, interval=_INTERVAL_S)


def _modem_rows(port: str, poller: Poller) -> dict[str, str]:
    return {
        "port": f"{port}, {poller.baud} baud",
        "modem": poller.model or "gives no name",
        "dialect": poller.dialect.name if poller.dialect else "none found",
        "SIM": sim_advice(poller.sim) or ("ready" if poller.sim == "READY" else "state unknown"),
    }


def _serving(scan: Scan, poller: Poller) -> str:
    for cell in scan.cells:
        if cell.serving:
            network = None if cell.mcc is None else f"{cell.mcc:03d}-{cell.mnc or 0:02d}"
            details = {"network": network, "area": cell.area, "cell": cell.cell}
            known = [f"{name} {value}" for name, value in details.items() if value is not None]
            level = [] if cell.dbm is None else [f"{cell.dbm:g} dBm"]
            return ", ".join([cell.radio or "radio unknown", *known, *level])
    if poller.radio_off:
        return "none: the radio is off. AT+CFUN=1 switches it on."
    return "none. Check the antenna and the SIM, and allow a minute after switching on."


def _neighbours(scan: Scan) -> str:
    listed = [cell for cell in scan.cells if not cell.serving]
    named = sum(cell.cell is not None for cell in listed)
    return f"{len(listed)}, of which {named} with a full identity" if listed else "none reported"


def _accuracy(scan: Scan, poller: Poller) -> str:
    """In round figures from the benchmarks."""
    if not scan.cells:
        return "none until it hears a cell"
    lte = scan.cells[0].radio in ("LTE", "NBIOT", "NR")
    if len(scan.cells) > 1:
        return f"{'tens of metres' if lte else 'about 50 to 100 m'} on a surveyed route"
    usual = "tens of metres" if lte else "about 150 m"
    is_generic = poller.dialect and poller.dialect.name == "generic"
    remedy = "A --profile may get neighbours from it." if is_generic else "Neighbours would help."
    return f"{usual} on a surveyed route, but at times 500 m or more. {remedy}"


def _gnss(poller: Poller, has_fix: bool) -> str:
    if has_fix:
        return "has a fix"
    if poller.has_gnss:
        return "built in, no fix yet; it needs open sky and a minute or two"
    return "none in use. To survey, name a receiver with --gps DEV or --gps gpsd."


def run(args: argparse.Namespace) -> int:
    probes = [_probe_modem] if args.port or args.poll_command else []
    if args.steps or args.obd:
        probes.append(probe_sensors)
    if not probes:
        args.usage_error("give a modem with --port or --command, or a sensor with --steps or --obd")
    all_work = True
    for probe in probes:
        rows, works = probe(args)
        all_work &= works
        for name, value in rows.items():
            print(f"{name + ':':<12}{value}")
    return 0 if all_work else 1


def _probe_modem(args: argparse.Namespace) -> tuple[dict[str, str], bool]:
    scans: list[Scan] = []
    has_fix, polls, intervals = False, 0, 0
    with ExitStack() as stack:
        session = open_session(args, stack, quiet=True)
        poller = session.poller
        for batch in session.batches():
            give_up_if_mute(args, poller)
            scans += [event for event in batch.events if isinstance(event, Scan)]
            has_fix |= any(isinstance(event, Gps) for event in batch.events)
            polls += b"] AT" in batch.text or b"] # poll" in batch.text
            intervals += batch.silent_ms is not None
            if (polls >= _POLLS and not poller.gnss_starting) or intervals >= _MAX_INTERVALS:
                break
    if session.stopping:
        raise KeyboardInterrupt
    best = max(scans, key=lambda scan: len(scan.cells), default=Scan(0, []))
    has_ta = any(cell.ta is not None for scan in scans for cell in scan.cells)
    rows = {
        **(_modem_rows(args.port, poller) if args.port else {"command": args.poll_command}),
        "serving": _serving(best, poller),
        "neighbours": _neighbours(best),
        "TA": "reported" if has_ta else "not reported; most modems have none while idle",
        "GNSS": _gnss(poller, has_fix),
        "accuracy": _accuracy(best, poller),
    }
    return rows, bool(best.cells)
