"""Argument types. A bad value is bad usage, and argparse names the flag."""

import argparse
import math

_INSTALLED_STATE = "/var/lib/spotfix"


def finite(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not abs(value) < 1e10:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number in range")
    return value


def positive(text: str) -> float:
    value = finite(text)
    if value < 0.001:
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive number")
    return value


def count(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text) < 2**63:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)


def size_bytes(text: str) -> int:
    """Such as 16384, 16k or 16KiB."""
    digits = text.lower().removesuffix("b").removesuffix("i")
    unit = {"k": 1 << 10, "m": 1 << 20, "g": 1 << 30}.get(digits[-1:], 1)
    digits = (digits[:-1] if unit > 1 else digits).strip()
    if not digits.isdecimal() or not 0 < int(digits) * unit <= 1 << 30:
        raise argparse.ArgumentTypeError(f"{text!r} is not a size such as 16k or 50M, up to 1G")
    return int(digits) * unit


def seed(text: str) -> int:
    if not text.isdecimal() or int(text) >= 2**32:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 0 to {2**32 - 1}")
    return int(text)


def add_state_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--state",
        default=_INSTALLED_STATE,
        metavar="DIR",
        help=f"the service's folder (default {_INSTALLED_STATE})",
    )
