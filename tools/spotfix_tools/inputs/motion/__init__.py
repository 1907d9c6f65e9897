"""Every motion input, whatever its format, as one stream of steps."""

import os
from collections.abc import Generator, Sequence

from spotfix import Step
from spotfix_tools.inputs.options import ReadOptions


def read_steps(
    paths: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    options: ReadOptions | None = None,
    *,
    notes: list[str] | None = None,
) -> Generator[Step, None, None]:
    """The steps of what `--steps` names, oldest first."""
    from spotfix_tools.inputs.trips import read_events

    options = options or ReadOptions()
    alone = ReadOptions(date_order=options.date_order, encoding=options.encoding)
    for path in [paths] if isinstance(paths, str | os.PathLike) else paths:
        events = read_events(path, alone, notes=notes)
        yield from (event for event in events if isinstance(event, Step))
