"""What ModemManager's `mmcli --get-cell-info` and `--location-get` print: plain, -K or -J."""

from spotfix.events import Cell
from spotfix_bridge.parsing.fields import hexadecimal, read_cell, read_labelled
from spotfix_bridge.parsing.readings import Cells, Context

_CELLS, _LOCATION = "mmcli --get-cell-info", "mmcli --location-get"
# The timing advance is left out: its unit depends on the modem's driver.
_IDENTITY = "operator_id=plmn lac=area:hex tac=area:hex ci=cell:hex "
_TYPES = {
    "gsm": ("GSM", "arfcn=channel base_station_id=code:hex rx_level=dbm:rxlev"),
    "umts": ("UMTS", "uarfcn=channel psc=code rscp=dbm"),
    "lte": ("LTE", "earfcn=channel physical_ci=code:hex rsrp=dbm"),
    "5gnr": ("NR", "nrarfcn=channel physical_ci=code:hex rsrp=dbm"),
}
_PLACE = ("mcc", "mnc", "lac", "tac", "cid")
_PLAIN_LABELS = {"location area code": "lac", "tracking area code": "tac", "cell id": "cid"}
_MAX_LTE_CELL = 0xFFFFFFF


def _read_cell(text: str) -> list[Cell]:
    """lte, serving: yes, operator id: 26201, tac: 1A4, ci: 1A2D001, physical ci: 58, ..."""
    kind, *pieces = text.partition('"')[0].strip().split(", ")
    if kind in ("cdma", "tdscdma", "unknown"):
        return []
    if kind not in _TYPES:
        raise ValueError("no such type")
    pairs = [piece.partition(":") for piece in pieces]
    values = {one.replace(" ", "_"): two.strip().replace(",", ".") for one, _, two in pairs}
    radio, layout = _TYPES[kind]
    cell = read_labelled(radio, _IDENTITY + layout, values, values.get("serving") == "yes")
    cell.serving &= radio != "NR" or cell.cell is not None  # else it is the leg beside LTE
    return [cell]


def _read_place(text: str, context: Context) -> Cells | None:
    """`| tracking area code: 0001A4`, `modem.location.3gpp.tac : 0001A4` or `"tac":"0001A4"`"""
    notes, before = context.notes, context.notes["place"]
    for piece in text.replace("{", ",").split(","):
        label, _, value = piece.partition(":")
        label = label.rpartition("|")[2].strip(' "')
        name = _PLAIN_LABELS.get(label) or label.replace(".", " ").rpartition(" ")[2]
        if name in _PLACE and name not in notes["place"]:
            notes[name] = value.strip(' "}')
            notes["place"] += name + " "
    if notes["place"] == before:
        return None
    if len(notes["place"].split()) < len(_PLACE):
        return Cells(_LOCATION, [])
    context.follow = None
    radio, area = None, notes["lac"]
    if hexadecimal(notes["tac"]):
        radio = "NR" if (hexadecimal(notes["cid"]) or 0) > _MAX_LTE_CELL else "LTE"
        area = notes["tac"]
    fields = [notes["mcc"], notes["mnc"], area, notes["cid"]]
    return Cells(_LOCATION, [read_cell(radio, "mcc mnc area:hex cell:hex", fields, True)])


def read(prefix: str, text: str, context: Context) -> Cells | None:
    if text[:4].lower() == "cell":
        cells = [cell for piece in text.split("cell type:")[1:] for cell in _read_cell(piece)]
        if not text.startswith(("cell type", "cell-info.value")):
            context.notes["mmcli heading"] = ""
            return Cells(_CELLS, cells, "mmcli")
        # Where the headings were filtered out, a second serving cell begins the next scan.
        serves = "mmcli heading" not in context.notes and any(cell.serving for cell in cells)
        return Cells(_CELLS, cells, "mmcli" if serves else None)
    context.follow, context.notes["place"] = _read_place, ""
    first = _read_place(text, context)
    if first is None and not text.rstrip().endswith("{"):
        return None  # some other JSON of mmcli's
    return Cells(_LOCATION, first.cells if first else [], "mmcli place")
