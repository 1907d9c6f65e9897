"""The other direction: a scan as each family of modems would report it.

Each module has the name of the one in `dialects` that reads it, and its `SPEAKERS` by dialect.
"""

import functools
import importlib
import pkgutil

from spotfix.events import Cell
from spotfix_bridge.dialects.dialect import Dialect
from spotfix_bridge.virtual.replies.speaker import Speaker
from spotfix_bridge.virtual.replies.text import Replies


@functools.cache
def speakers() -> dict[str, Speaker]:
    found: dict[str, Speaker] = {}
    for module in pkgutil.iter_modules(__path__, __name__ + "."):
        found |= getattr(importlib.import_module(module.name), "SPEAKERS", {})
    return found


def find_speaker(dialect: Dialect) -> Speaker:
    write, poll = dialect.write, dialect.poll
    if write is None:
        return speakers()[dialect.name]

    def speak(serving: Cell | None, neighbours: list[Cell]) -> Replies:
        if len(poll) == 1:
            return {poll[0]: write(([serving] if serving else []) + neighbours)}
        listed = write(neighbours) if neighbours else []
        return {poll[0]: write([serving] if serving else []), poll[-1]: listed}

    return Speaker(dialect.name.upper(), (dialect.radio,), speak)
