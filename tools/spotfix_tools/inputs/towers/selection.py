"""The columns that name a cell in a tower list or a grid, and which cells a user wants."""

from typing import NamedTuple

from spotfix import Cell
from spotfix_tools.inputs import cell_columns, values
from spotfix_tools.inputs.area import Area

PLACE_COLUMNS = {"lat": "latitude", "lon": "longitude lng long"}
CELL_COLUMNS = cell_columns.NAMES | {"code": "unit " + cell_columns.NAMES["code"]}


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


def parse_place(lat_text: str, lon_text: str) -> tuple[float, float]:
    lat, lon = values.number(lat_text, "lat"), values.number(lon_text, "lon")
    if lat is None or lon is None or lat == lon == 0:
        raise values.BadValue("it has no position")
    if abs(lat) > 90 or abs(lon) > 180:
        raise values.BadValue("lat and lon are not decimal degrees", f"{lat_text} {lon_text}")
    return lat, lon


def parse_cell(texts: tuple[str, ...], selection: Selection) -> Cell:
    """From the texts of CELL_COLUMNS. A lone `--radio` stands in for a missing radio."""
    identity = Cell(*cell_columns.identity(texts))
    if identity.radio is None and len(selection.radios) == 1:
        (identity.radio,) = selection.radios
    # Lists write 0 or all ones for unknown.
    identity.area, identity.cell = identity.area or None, identity.cell or None
    if not identity.mcc and not identity.mnc:
        identity.mcc = identity.mnc = None
    if identity.code == 0xFFFF:
        identity.code = None
    if identity.cell is None and identity.code is None:
        raise values.BadValue("it has no cell id and no code")
    return identity
