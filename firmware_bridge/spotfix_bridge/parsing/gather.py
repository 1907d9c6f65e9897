"""Joins the replies that belong together into the cells of one scan."""

from spotfix.events import Cell
from spotfix_bridge.parsing.readings import Cells

_MAX_GATHERED = 128
_DETAILS = ("mcc", "mnc", "area", "cell", "channel", "code", "dbm", "ta")
_LTE = ("LTE", "NBIOT")
# Best first: on LTE the older commands may show a placeholder for the area.
_REGISTRATIONS = ("AT+C5GREG?", "AT+CEREG?", "AT+CGREG?", "AT+CREG?")
_NOT_LEVELS = _REGISTRATIONS + ("AT+COPS?", "AT+CSQ")


def _same_radio(one: Cell, other: Cell) -> bool:
    return one.radio == other.radio or (one.radio in _LTE and other.radio in _LTE)


def _fill(cell: Cell, source: Cell, names: tuple[str, ...] = _DETAILS) -> None:
    for name in names:
        if getattr(cell, name) is None:
            setattr(cell, name, getattr(source, name))


def _repeats(cell: Cell, other: Cell) -> bool:
    """Lists of neighbours often have the serving cell too, as a bare channel and code."""
    if cell.radio == "WIMAX" and cell.cell is not None:  # a search finds the linked station too
        return cell.cell == other.cell
    bare = cell.cell is None and cell.channel is not None and cell.code is not None
    same = cell.channel == other.channel and cell.code == other.code
    return bare and same and _same_radio(cell, other)


def _is_heard(cell: Cell) -> bool:
    """False for an empty slot, or a channel that the modem lists but has not measured."""
    if cell.cell is not None:
        return True
    if cell.serving:
        return cell.area is not None or cell.dbm is not None
    return cell.dbm is not None and (cell.channel is not None or cell.code is not None)


class Gatherer:
    """Holds the lines of the scan under way, and knows which line would begin the next."""

    def __init__(self) -> None:
        self._network = Cell()  # from +COPS, which is often asked only once
        self._rsrp_seen = False
        self._vendor_seen = False
        self._clear()

    def _clear(self) -> None:
        self.has_vendor = False
        self._serving: Cell | None = None
        self._neighbours: list[Cell] = []
        self._standard: dict[str, Cell] = {}
        self._keys: list[str] = []
        self._listing = ""
        self._amending: Cells | None = None

    def end_reply(self) -> None:
        self._listing = ""

    def begins_next(self, line: Cells) -> bool:
        key = line.key or line.command
        if line.standard and self.has_vendor:
            return key == self._keys[0] and not self._listing
        return key in self._keys and (line.key is not None or key != self._listing)

    def add(self, line: Cells) -> None:
        key = line.key or line.command
        if key not in self._keys and len(self._keys) < _MAX_GATHERED:
            self._keys.append(key)
        if line.standard:
            if line.command == "AT+COPS?":
                self._network = line.cells[0]
            self._standard.setdefault(line.command, line.cells[0])
            return
        self._listing = line.command
        self.has_vendor = self._vendor_seen = True
        if line.amend:
            self._amending = line
        for cell in line.cells:
            self._add_cell(cell)

    def _add_cell(self, cell: Cell) -> None:
        serving = self._serving
        if cell.serving and serving is None:
            self._serving = cell
        elif cell.serving and serving and _same_radio(cell, serving):
            # If the two disagree a handover fell between the replies, and the first stands.
            if serving.cell is None and cell.cell is not None:  # the fuller report leads
                _fill(cell, serving)
                self._serving = cell
            elif cell.cell in (None, serving.cell):
                _fill(serving, cell)
        elif len(self._neighbours) < _MAX_GATHERED:
            cell.serving = False
            if _is_heard(cell):
                self._neighbours.append(cell)

    def finish(self) -> list[Cell] | None:
        """The scan's cells, or None if its lines were only asides between real scans."""
        cells = self._vendor_cells() if self.has_vendor else self._standard_cells()
        self._clear()
        return cells

    def _registration(self) -> Cell:
        found = [self._standard[name] for name in _REGISTRATIONS if name in self._standard]
        found.sort(key=lambda cell: (cell.cell is None) * 2 + (cell.area is None))
        return found[0] if found else Cell(serving=True)

    def _vendor_cells(self) -> list[Cell]:
        serving, cells = self._serving, []
        if serving and _is_heard(serving):
            place = self._registration()
            if serving.cell is None and (place.radio is None or _same_radio(serving, place)):
                _fill(serving, place, ("area", "cell"))
            _fill(serving, self._network, ("mcc", "mnc"))
            if self._amending and self._amending.amend:
                self._amending.amend(serving, self._neighbours)
            self._rsrp_seen |= serving.radio != "GSM" and serving.dbm is not None
            cells.append(serving)
        for cell in self._neighbours:
            if not any(_repeats(cell, kept) for kept in cells):
                cells.append(cell)
        return cells

    def _standard_cells(self) -> list[Cell] | None:
        cell = self._registration()
        if self._vendor_seen and cell.cell is None:
            return None
        levels = [
            one for name, one in self._standard.items() if name not in _NOT_LEVELS and one.dbm
        ]
        exact, wideband = levels[0] if levels else None, self._standard.get("AT+CSQ")
        asked = any(name[2:-1] in self._keys for name in _REGISTRATIONS)
        if exact and exact.cell and not asked:  # it knows the cell that it was measured on
            cell = Cell(exact.radio, area=exact.area, cell=exact.cell, serving=True)
        if cell.cell or cell.area or "AT+COPS?" in self._standard:
            _fill(cell, self._network, ("radio", "mcc", "mnc"))
        if exact and (cell.radio is None or _same_radio(cell, exact)):
            _fill(cell, exact, ("radio", "dbm"))
            self._rsrp_seen |= exact.radio != "GSM"
        elif wideband and (cell.radio == "GSM" or not self._rsrp_seen):
            # RSSI lies 20 to 35 dB above RSRP, so one stream never has both.
            cell.dbm = wideband.dbm
        return [cell] if _is_heard(cell) or cell.mcc else []
