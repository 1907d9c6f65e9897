"""The flags that `locate`, `serve` and `eval` pass to a tracker."""

import argparse
from typing import Any

from spotfix import METHODS
from spotfix_tools.cli import flags
from spotfix_tools.cli.input_flags import add_steps_argument

# A method's own options: the flag's destination, which is also the Tracker's keyword.
_METHOD_OPTIONS = {"outsiders": ("bayes", "--no-outsiders"), "likelihood": ("hmm", "--likelihood")}


def add_tracker_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("tracking")
    add_steps_argument(group)
    group.add_argument(
        "--trust-gps", action="store_true", help="do not check GPS against what the cells say"
    )
    group.add_argument(
        "--backend", choices=("c", "numpy"), help="default: c, where the kernel is compiled"
    )
    group.add_argument(
        "--memory",
        type=flags.size_bytes,
        metavar="BYTES",
        help="the tracker's working memory, such as 8k; more holds more particles",
    )
    group.add_argument(
        "--seed", type=flags.seed, default=0, metavar="N", help="of the random numbers (default 0)"
    )
    group.add_argument(
        "--no-outsiders",
        dest="outsiders",
        action="store_false",
        default=None,
        help="bayes: add no outsider spots after a handover",
    )
    group.add_argument(
        "--likelihood", choices=("product", "distance"), help="hmm: how a scan is weighed"
    )


def add_locating_arguments(parser: argparse.ArgumentParser) -> None:
    """For a command that runs one method, on GPS as well as scans."""
    parser.add_argument(
        "--method",
        choices=METHODS,
        default="fused",
        metavar="NAME",
        help=f"one of {', '.join(METHODS)} (default fused)",
    )
    parser.add_argument("--no-gps", action="store_true", help="ignore the GPS in the input")
    add_tracker_arguments(parser)


def refuse_unused_options(args: argparse.Namespace, methods: list[str]) -> None:
    for option, (method, flag) in _METHOD_OPTIONS.items():
        if getattr(args, option) is not None and method not in methods:
            args.usage_error(f"{flag} goes with --method {method}")


def tracker_options(args: argparse.Namespace, method: str) -> dict[str, Any]:
    options = {"backend": args.backend, "memory_bytes": args.memory, "seed": args.seed}
    options["trust_gps"] = args.trust_gps
    for option, (owner, _) in _METHOD_OPTIONS.items():
        if owner == method and getattr(args, option) is not None:
            options[option] = getattr(args, option)
    return options
