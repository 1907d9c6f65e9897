"""Every motion input, whatever its format, as one stream of steps.

Its readers are imported late, so that a trip with no sensors does not pay for them.
"""

import os
from collections.abc import Generator, Sequence
from contextlib import ExitStack, closing

from spotfix import Gps, Step
from spotfix_tools.inputs.options import ReadOptions
from spotfix_tools.inputs.source import Source

Path = str | os.PathLike[str]


def read_steps(
    paths: Path | Sequence[Path],
    options: ReadOptions | None = None,
    *,
    notes: list[str] | None = None,
) -> Generator[Step, None, None]:
    """The steps of files, folders and ZIP archives, such as an IMU's samples and a car's speed."""
    with closing(read_motion(listed(paths), options or ReadOptions(), notes)) as events:
        yield from (event for event in events if isinstance(event, Step))


def listed(paths: Path | Sequence[Path] | None) -> list[str]:
    paths = [paths] if isinstance(paths, str | os.PathLike) else paths
    return [os.fspath(path) for path in paths or ()]


def read_motion(
    inputs: Sequence[str | Source], options: ReadOptions, notes: list[str] | None = None
) -> Generator[Gps | Step, None, None]:
    """The steps, and the GPS readings that were recorded with the samples."""
    from spotfix_tools.inputs.motion.parts import Opener
    from spotfix_tools.inputs.motion.recording import Recording, recordings

    notes = [] if notes is None else notes
    with ExitStack() as stack:
        opener = Opener(stack, options, notes)
        parts = [part for given in inputs for part in opener.parts(given)]
        groups = recordings(parts)
        if len(groups) > 1:
            notes.append(
                f"{len(groups)} recordings share no clock, so they are read in turn, each with "
                "its own times."
            )
        for group in groups:
            yield from Recording(group, notes)
