"""What to ask of one family of modems, and how to find a family."""

from spotfix.errors import SpotfixError
from spotfix_bridge.dialects import TABLE, load, unload

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from spotfix.events import Cell
    from spotfix_bridge.parsing.readings import Cells


def is_named(model: str, words: str) -> bool:
    return any(word in model.upper() for word in words.split())


class Receiver:
    """A built-in GNSS receiver. One of the `start` commands switches it on, and `query` asks it.

    `searching` ends the error that stands for "no fix yet". The models in `shares_radio` cannot
    use the receiver and the network at once, and `stop` switches it off.
    """

    def __init__(
        self,
        start: tuple[str, ...],
        query: str,
        stop: str = "",
        shares_radio: str = "",
        searching: str = "",
    ) -> None:
        self.start, self.query, self.stop = start, query, stop
        self.shares_radio, self.searching = shares_radio, searching


class Dialect:
    """The commands of one family. None of them may write a setting that the modem saves.

    `poll` asks for the serving cell; `more` maps its radio, or "" for any, to the commands that
    add the rest. `setup` is sent once, and again after a reboot. `models` are words in the answer
    to ATI that put this dialect before the others of its module.

    The manual gives three times: `response_ms`, how long a reply may take if that is over 2 s;
    `report_ms`, how long a report may come after its OK; and `pause_ms`, the quiet that the modem
    needs after a reply. If it `starts_offline`, its radio is off after every reset. A profile also
    brings its `radio` and its own `read` and `write`.
    """

    def __init__(
        self,
        name: str,
        poll: tuple[str, ...],
        more: dict[str, tuple[str, ...]] | None = None,
        *,
        setup: tuple[str, ...] = (),
        models: str = "",
        receiver: Receiver | None = None,
        response_ms: int = 0,
        report_ms: int = 0,
        pause_ms: int = 0,
        starts_offline: bool = False,
    ) -> None:
        self.name, self.poll, self.more = name, poll, more or {}
        self.setup, self.models, self.receiver = setup, models, receiver
        self.response_ms, self.report_ms, self.pause_ms = response_ms, report_ms, pause_ms
        self.starts_offline = starts_offline
        self.radio = ""
        self.read: Callable[[str], Cells | None] | None = None
        self.write: Callable[[list[Cell]], list[str]] | None = None


# It never sets the format of +COPS, since SIMCom's modems save what is written to that command.
GENERIC = Dialect(
    "generic",
    ("AT+CREG?",),
    {"": ("AT+CEREG?", "AT+C5GREG?", "AT+COPS?", "AT+CESQ", "AT+CSQ")},
    setup=("AT+CREG=2", "AT+CEREG=2", "AT+C5GREG=2"),
)


def each_dialect(model: str = "") -> "Iterator[tuple[Dialect, bool]]":
    """Every dialect in the order of trial, and whether the model's name suggests it."""
    for named in (True, False):
        for module, _, words, _ in TABLE:
            if words and is_named(model, words) == named:
                dialects = getattr(load(module), "DIALECTS", ())
                for first in (True, False):
                    for dialect in dialects:
                        if is_named(model, dialect.models) == first:
                            yield dialect, named
                unload(module)
    yield GENERIC, False


def find_dialect(name: str) -> Dialect:
    names = []
    for dialect, _ in each_dialect():
        if dialect.name == name.lower():
            return dialect
        names.append(dialect.name)
    raise SpotfixError("there is no dialect %r; choose one of %s" % (name, ", ".join(names)))
