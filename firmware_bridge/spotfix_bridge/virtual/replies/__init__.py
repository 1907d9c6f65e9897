"""The other direction: a scan as each family of modems would report it.

Each module has the name of the one in `dialects` that reads it, and its `WRITERS` by dialect.
"""

import functools
import importlib
import pkgutil

from spotfix.events import Cell
from spotfix_bridge.dialects.dialect import Dialect
from spotfix_bridge.virtual.replies.text import Replies
from spotfix_bridge.virtual.replies.writer import ReplyWriter


@functools.cache
def writers() -> dict[str, ReplyWriter]:
    found: dict[str, ReplyWriter] = {}
    for module in pkgutil.iter_modules(__path__, __name__ + "."):
        found |= getattr(importlib.import_module(module.name), "WRITERS", {})
    return found


def find_writer(dialect: Dialect) -> ReplyWriter:
    write, poll = dialect.write, dialect.poll
    if write is None:
        return writers()[dialect.name]

    def compose(serving: Cell | None, neighbours: list[Cell]) -> Replies:
        if len(poll) == 1:
            return {poll[0]: write(([serving] if serving else []) + neighbours)}
        listed = write(neighbours) if neighbours else []
        return {poll[0]: write([serving] if serving else []), poll[-1]: listed}

    return ReplyWriter(dialect.name.upper(), (dialect.radio,), compose)
