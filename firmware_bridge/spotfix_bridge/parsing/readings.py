"""What one line from a modem says, before it has a time."""

from spotfix.events import Cell, Gps

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


class Cells:
    """A line of a cell report.

    `command` is the one that asks for such a line. `key` names a line that a scan has only once,
    so that meeting it again begins the next scan; lines of a list have none. A `standard` line
    is a 3GPP one, which only fills in what a vendor's report leaves out.

    A dialect may set two more. `private_field` counts to a field that identifies the subscriber.
    `amend` is called with the serving cell and the neighbours when the scan is complete.
    """

    private_field: int | None = None
    amend: "Callable[[Cell, list[Cell]], None] | None" = None

    def __init__(
        self, command: str, cells: list[Cell], key: str | None = None, standard: bool = False
    ) -> None:
        self.command = command
        self.cells = cells
        self.key = key
        self.standard = standard


class Gnss:
    """A receiver's date, time of day and position, and how good that is; any may be unknown."""

    def __init__(self, date_ms: int | None, day_ms: int | None, gps: Gps | None) -> None:
        self.date_ms = date_ms
        self.day_ms = day_ms
        self.gps = gps
        self.altitude_m: float | None = None  # above sea level
        self.geoid_m: float | None = None  # sea level above the ellipsoid
        self.satellites: int | None = None  # in use
        self.hdop: float | None = None
        self.fix_type: int | None = None  # 2 or 3 dimensions


class Context:
    """What a dialect may remember from one line to the next."""

    def __init__(self) -> None:
        self.command = ""  # the echo before this reply, if there was one
        self.follow: Callable[[str, Context], Cells | None] | None = None  # reads unprefixed lines
        self.is_wrapped = False  # the reply's lines were joined, so its OK ends a line of cells
        self.notes: dict[str, str] = {}
        self.held: Cell | None = None  # from a heading, for the lines below it
        self.registered: Cell | None = None  # from the latest +CREG or its like
        self._idle_ta: int | None = None
        self._idle_ta_cell: int | None = None
        self._idle_ta_stale = False

    def drop_stale_ta(self, cell: Cell) -> Cell:
        """For modems that go on printing an old TA, or 0, when idle.

        A TA that outlives a change of serving cell was not measured on the new one, and is
        unknown until it changes.
        """
        if cell.ta != self._idle_ta:
            self._idle_ta, self._idle_ta_stale = cell.ta, False
        elif cell.cell != self._idle_ta_cell:
            self._idle_ta_stale = True
        self._idle_ta_cell = cell.cell
        if self._idle_ta_stale:
            cell.ta = None
        return cell
