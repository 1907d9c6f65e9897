"""The columns that name a cell in a survey, a tower list or a grid, under their many names."""

from functools import lru_cache

from spotfix_tools.inputs import values
from spotfix_tools.inputs.table import Table

NAMES = {
    "radio": "rat technology tech act",
    "mcc": "",
    "mnc": "net",
    "area": "lac tac",
    "cell": "cellid cid ci bsid",
    "channel": "arfcn earfcn uarfcn nrarfcn narfcn bcch",
    "code": "pci psc bsic preamble",
    # Beside one of these, `cell` is often only the cell's number within its site.
    "eci": "nci ecellid rawcellid longcid longcellid",
    "enodeb": "enodebid enb enbid",
    "rnc": "rncid",
}
# A table of several radios has a column for each, such as `lac` and `tac`.
MERGED = ("area", "cell", "channel", "code", "eci")
# What the name of a column that is not read may hold, if it was meant as one of ours.
LOOKALIKES = {
    "radio": "networktype|nettype|networkmode|radiotype",
    "area": "areacode",
    "cell": "cellid|cellno|cellnum|cgi$|^n?ci.?$",
    "channel": "arfcn",
    "code": "pci|physicalcell|scrambling",
}
CELLS_PER_NODE = {"LTE": 1 << 8, "UMTS": 1 << 16}

Identity = tuple[str | None, int | None, int | None, int | None, int | None, int | None, int | None]


# A survey repeats a few identities millions of times.
@lru_cache(maxsize=4096)
def identity(texts: tuple[str, ...]) -> Identity:
    """Radio, mcc, mnc, area, cell, channel and code, from the texts of NAMES."""
    radio_text, mcc, mnc, area, cell, channel, code, whole, enodeb, rnc = texts
    radio = values.radio(radio_text)
    cell_id = values.integer(whole, "the cell id")
    if not cell_id:
        cell_id = values.integer(cell, "cell")
        if radio in (None, "LTE", "NBIOT"):
            cell_id = within_node(cell_id, values.integer(enodeb, "enodeb", 2**32), "LTE")
        if radio in (None, "UMTS") and not enodeb:
            cell_id = within_node(cell_id, values.integer(rnc, "rnc", 2**32), "UMTS")
    return (
        radio,
        values.integer(mcc, "mcc", 1000),
        values.integer(mnc, "mnc", 1000),
        values.integer(area, "area", 2**24),
        cell_id,
        values.integer(channel, "channel", 2**32),
        values.integer(code, "code", 2**16),
    )


def within_node(cell_id: int | None, node: int | None, radio: str) -> int | None:
    """The full id, if `cell_id` counts only within its eNodeB or RNC."""
    size = CELLS_PER_NODE[radio]
    return node * size + cell_id if node and cell_id is not None and cell_id < size else cell_id


def require_id(table: Table) -> None:
    if not {"cell", "eci", "code"} & table.present.keys():
        raise table.source.error(
            "no column is named cell or code, so no cell can be told from another."
        )


def note_sector_ids(table: Table, column: str, highest_id: int) -> None:
    """Say so if a column that is not plainly named `cell` never held a full id."""
    title = table.title(column)
    if 0 < highest_id < CELLS_PER_NODE["LTE"] and title.lower() not in ("", "cell"):
        table.source.note(
            f"{title} is never above {highest_id}, so it looks like a cell's number within its "
            "site, and sites cannot be told apart. Add the full id as `eci`, or an `enodeb` column."
        )
