"""The columns that name a cell in a tower list or a grid, and which cells a user wants."""

from typing import NamedTuple

from spotfix import Cell
from spotfix_tools.inputs import values
from spotfix_tools.inputs.area import Area
from spotfix_tools.inputs.table import Table

PLACE_COLUMNS = {"lat": "latitude", "lon": "longitude lng long"}
CELL_COLUMNS = {
    "radio": "technology tech rat act",
    "mcc": "",
    "mnc": "net",
    "area": "lac tac",
    "cell": "eci nci cellid cid ci bsid",
    "channel": "arfcn earfcn uarfcn nrarfcn bcch",
    "code": "unit pci psc bsic preamble",
}


class Selection(NamedTuple):
    """What to keep; an empty filter keeps all. A cell passes on a field that it lacks."""

    area: Area | None = None
    operators: frozenset[tuple[int, int]] = frozenset()
    radios: frozenset[str] = frozenset()

    def wants(self, cell: Cell) -> bool:
        if self.radios and cell.radio is not None and cell.radio not in self.radios:
            return False
        return not self.operators or any(
            cell.mcc in (None, mcc) and cell.mnc in (None, mnc) for mcc, mnc in self.operators
        )

    def __str__(self) -> str:
        operators = " or ".join(f"{mcc}-{mnc:02}" for mcc, mnc in sorted(self.operators))
        words = [*sorted(self.radios), "cell"]
        words += [f"of operator {operators}"] if operators else []
        words += [f"in {self.area} (west,south,east,north)"] if self.area else []
        return " ".join(words)


def require_cell_column(table: Table) -> None:
    if "cell" not in table.present and "code" not in table.present:
        raise table.source.error(
            "no column is named cell or code. One of them must say which cell each row is about."
        )


def parse_place(lat_text: str, lon_text: str) -> tuple[float, float]:
    lat, lon = values.number(lat_text, "lat"), values.number(lon_text, "lon")
    if lat is None or lon is None or lat == lon == 0:
        raise values.BadValue("it has no position")
    if abs(lat) > 90 or abs(lon) > 180:
        raise values.BadValue("lat and lon are not decimal degrees", f"{lat_text} {lon_text}")
    return lat, lon


def parse_cell(texts: tuple[str, ...], selection: Selection) -> Cell:
    """From the texts of CELL_COLUMNS. A lone `--radio` stands in for a missing radio."""
    radio, mcc, mnc, area, cell, channel, code = texts
    identity = Cell(
        values.radio(radio) or (min(selection.radios) if len(selection.radios) == 1 else None),
        values.integer(mcc, "mcc", 1000),
        values.integer(mnc, "mnc", 1000),
        values.integer(area, "area", 2**24) or None,  # 0 is reserved; lists write it for unknown
        values.integer(cell, "cell"),
        values.integer(channel, "channel", 2**32 - 1),
        values.integer(code, "code", 2**16 - 1),
    )
    if identity.cell is None and identity.code is None:
        raise values.BadValue("it has no cell id and no code")
    return identity
