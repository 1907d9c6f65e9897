"""A cell's fields as text, for the reply writers' templates."""

from spotfix.events import Cell

Replies = dict[str, list[str]]
# Of the network 001-01, which is set aside for tests.
IMSI = "001010123456789"


def show(value: float | None, form: str = "d", unknown: str = "") -> str:
    return unknown if value is None else format(round(value), form)


def network(cell: Cell, between: str = ",", unknown: str = ",") -> str:
    return unknown if cell.mcc is None else f"{cell.mcc:03d}{between}{cell.mnc or 0:02d}"


def rxlev(cell: Cell) -> int:
    return 99 if cell.dbm is None else min(max(round(cell.dbm) + 111, 0), 90)


def rsrp_index(cell: Cell) -> int:
    return 255 if cell.dbm is None else min(max(round(cell.dbm) + 141, 0), 97)


def tenths(cell: Cell) -> str:
    return show(None if cell.dbm is None else round(cell.dbm) * 10)


def on_radio(cells: list[Cell], radio: str | None, most: int = 32) -> list[Cell]:
    """The cells of one radio; the strongest, in their order, if the reply cannot hold all."""
    cells = [cell for cell in cells if cell.radio in (radio, None)]
    strongest = sorted(range(len(cells)), key=lambda index: -(cells[index].dbm or -999))[:most]
    return [cells[index] for index in sorted(strongest)]


def gsm_identity(cell: Cell) -> str:
    """The six fields that Siemens and Wavecom begin a cell with."""
    place = f"{show(cell.area, '04X')},{show(cell.cell, '04X')}"
    return f"{network(cell)},{place},{show(cell.code)},{show(cell.channel)}"
