"""What one virtual modem says, and the habits that its manual describes."""

from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import NamedTuple

from spotfix.events import Cell, Gps
from spotfix_bridge.virtual.replies.text import Replies

CELLULAR = ("GSM", "UMTS", "LTE")


class ReplyWriter(NamedTuple):
    """`compose` takes the serving cell, or None, and the neighbours, and returns the reply lines by
    command. It prints what the real modem could and no more, with that modem's placeholders."""

    model: str  # the answer to ATI
    radios: tuple[str, ...]
    compose: Callable[[Cell | None, list[Cell]], Replies]
    before_setup: str = ""  # the answer to its poll until it has been set up
    aliases: Mapping[str, str] = MappingProxyType({})  # other spellings of its commands
    refuses: tuple[str, ...] = ()  # of its dialect's commands, those that this model lacks
    selected_by: str = ""  # COMMAND=n only selects a report, and the bare COMMAND gives it
    reports_after_ok: bool = False
    needs_lf: bool = False  # it acts only on a command that ends in CR LF
    pause_ms: int = 0  # the quiet that it needs after a reply
    starts_offline: bool = False
    position: Callable[[int, Gps | None], str] | None = None  # the answer of its receiver
    tells_time: bool = False  # its receiver does, even without a fix
    receiver_off: str = "ERROR"
    receiver_ready: tuple[int, str] = (0, "")  # how long it takes to start, and what it says then

    def replies(self, cells: list[Cell]) -> Replies:
        heard = [cell for cell in cells if cell.radio in self.radios or cell.radio is None]
        serving = next((cell for cell in heard if cell.serving), None)
        return self.compose(serving, [cell for cell in heard if cell is not serving])

    def selects(self, command: str) -> bool:
        return bool(self.selected_by) and command.startswith(self.selected_by + "=")
