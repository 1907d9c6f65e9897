"""Fuzz the kernel with its map loader, and the modem reader: `make fuzz`."""

import argparse
import random
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from device import kernel, modem_text, samples
from spotfix import SpotfixError

_SCRIPT_BYTES = 600
_SCRIPTS_PER_MAP = 16


def _kernel_seeds(rng: random.Random) -> Iterator[bytes]:
    # Small maps run fast; the last is too large for `hmm` to follow whole in a small buffer.
    maps = [samples.sample(kind, 60, 10).map_data for kind in samples.KINDS]
    maps.append(samples.sample("lte", 400, 10).map_data)
    for data in maps * _SCRIPTS_PER_MAP:
        # With no checksum, so that nothing is reached unless the target mends it.
        yield data[:8] + bytes(4) + data[12:] + rng.randbytes(_SCRIPT_BYTES)


def _modem_seeds(rng: random.Random) -> Iterator[bytes]:
    for dialect in [*modem_text.RADIOS] * 8:
        trip = modem_text.random_trip(rng, dialect, 2)
        yield rng.randbytes(4) + modem_text.uart_text(trip, dialect)
    for text in modem_text.RARE_REPLIES:
        yield rng.randbytes(4) + text


# The sources, the seeds, and the longest input.
TARGETS = {
    "kernel": (kernel.SOURCES, _kernel_seeds, 16384),
    "modem": (kernel.MODEM_SOURCES, _modem_seeds, 2048),
}


def prepare(target: str, folder: Path) -> list[str]:
    """Build a fuzzer and its seeds in `folder`, and return the command that runs it."""
    sources, seeds, longest = TARGETS[target]
    corpus, program = folder / "corpus", folder / f"fuzz_{target}"
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds(random.Random(0))):
        (corpus / f"seed-{number}").write_bytes(seed)
    kernel.run(
        "clang",
        *kernel.COMMON_FLAGS,
        *kernel.shipped_flags(),
        *kernel.SANITIZERS,
        # Without inlining, coverage is told by function. Tracing comparisons would halve the speed.
        *("-O1", "-fno-inline", "-fsanitize=fuzzer", "-fno-sanitize-coverage=trace-cmp"),
        *("-o", program),
        kernel.NATIVE / "tests" / f"fuzz_{target}.c",
        *sources,
    )
    limits = ["-timeout=60", f"-max_len={longest}"]
    return [str(program), str(corpus), *limits, f"-artifact_prefix={folder}/"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other flags go to libFuzzer.")
    parser.add_argument("--only", choices=TARGETS)
    args, flags = parser.parse_known_args()
    for target in [args.only] if args.only else TARGETS:
        command = prepare(target, kernel.ROOT / "build" / "fuzz" / target)
        if status := subprocess.call([*command, *flags]):
            return status
    return 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except SpotfixError as error:
        sys.exit(str(error))
