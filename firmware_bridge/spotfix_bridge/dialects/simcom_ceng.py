"""+CENG: SIM300, SIM800 and SIM900, SIM7000 to SIM7080, and Luat's Air2xx look-alike."""

from spotfix.events import Cell
from spotfix_bridge.dialects.dialect import Dialect, Receiver
from spotfix_bridge.parsing.fields import number, read_cell, split
from spotfix_bridge.parsing.readings import Cells, Context

_COMMAND, _SETUP = "AT+CENG?", ("AT+CENG=1,1",)
_RECEIVER = Receiver(("AT+CGNSPWR=1",), "AT+CGNSINF", "AT+CGNSPWR=0", "SIM7070 SIM7080 SIM7090")
DIALECTS = (
    Dialect("sim800", (_COMMAND,), setup=_SETUP, receiver=_RECEIVER),
    Dialect("sim7000", (_COMMAND,), setup=_SETUP, receiver=_RECEIVER, models="SIM70"),
)

_SERVING = "channel dbm:rxlev _ mcc mnc code cell:hex _ _ area:hex ta"
_SERVING_2010 = "channel dbm:rxlev _ mcc mnc code cell:hex area:hex _ _ ta"
_SIM300_SERVING = "channel dbm:rxlev _ mcc mnc code cell:hex _ _"
_SIM300_NEIGHBOURS = {3: "channel dbm:rxlev code", 4: "channel dbm:rxlev code cell:hex"}
_SHORT = "mcc mnc area:hex cell:hex code dbm:rxlev"
_NEIGHBOURS = {
    7: "channel dbm:rxlev code cell:hex mcc mnc area:hex",
    6: "channel dbm:rxlev code mcc mnc area:hex",
    4: "channel dbm:rxlev code area:hex",
}
_LUAT_SERVING = "channel dbm:rxlev _ mcc mnc code cell _ _ area ta"
_LUAT_NEIGHBOUR = "channel dbm:rxlev mcc mnc code cell area"
_LTE_SERVING = "channel code dbm _ _ _ area cell mcc mnc _"
_LTE_NEIGHBOUR = "channel code dbm _ _ _"


def true_channel(text: str) -> str:
    """On PCS 1900 a SIM800 adds 1024 to every channel but the serving one."""
    channel = number(text) or 0
    return str(channel - 1024) if 1536 <= channel <= 1834 else text


def _gsm_layout(fields: list[str], serving: bool, context: Context) -> str:
    count, padded = len(fields), len(fields[0]) == 4
    if serving and count in (11, 21):
        luat = (not padded or len(fields[4]) == 1) and (fields[6] + fields[9]).isdigit()
        luat = luat and not [one for one in (fields[6], fields[9]) if one[:1] == "0" != one]
        context.notes["ceng maker"] = "luat" if luat else ""
        if luat:
            return _LUAT_SERVING
        return _SERVING_2010 if len(fields[7]) > 2 and len(fields[9]) <= 2 else _SERVING
    if serving and count == 9:
        context.notes["ceng maker"] = "sim300"
        return _SIM300_SERVING
    maker = context.notes.get("ceng maker")
    if maker == "sim300" and not serving and count in _SIM300_NEIGHBOURS:
        return _SIM300_NEIGHBOURS[count]
    if count == 7:
        unpadded_mcc_third = not padded and len(fields[2]) == 3 and fields[2] >= "200"
        if maker == "luat" or unpadded_mcc_third:
            return _LUAT_NEIGHBOUR
    if count == 6 and (serving or not padded) and len(fields[0]) in (0, 3):
        return _SHORT
    if count not in _NEIGHBOURS or (serving and count != 7):
        raise ValueError("no such layout")
    return _NEIGHBOURS[count]


def _gsm_cells(fields: list[str], serving: bool, context: Context) -> list[Cell]:
    layout = _gsm_layout(fields, serving, context)
    if len(fields[layout.split().index("code")]) > 3:
        raise ValueError("two fields ran together")
    if layout != _SHORT:
        fields[0] = true_channel(fields[0])
    cell = read_cell("GSM", layout, fields, serving)
    if cell.area is None and cell.cell is None:
        if cell.dbm == -111 or (serving and not cell.channel):
            return []
        cell.code = cell.code or None
    if serving and len(fields) >= 11 and fields[2] == "99":  # no quality measured: idle
        context.drop_stale_ta(cell)
    return [cell]


def read(prefix: str, text: str, context: Context) -> Cells | None:
    """+CENG: 0,"0024,38,00,262,01,41,3f1c,05,05,01a4,255", under a header such as +CENG: 1,1"""
    outer = split(text)
    index = number(outer[0])
    if '"' not in text and len(outer) <= 4:
        number(outer[1])
        context.notes["ceng radio"] = "NBIOT" if "NB" in text.upper() else "LTE"
        return Cells(_COMMAND, [], "ceng") if index else None  # mode 0 is off
    if (len(outer) != 2 and '"' in text) or index is None or not 0 <= index < 32:
        raise ValueError("no such layout")
    if '"' not in text and len(outer) != 7:  # only mode 3 is documented without its quotes
        raise ValueError("no such layout")
    fields = [one if one.strip("?") else "" for one in split(",".join(outer[1:]))]
    serving = index == 0
    if fields[2].startswith("-") and len(fields[2]) > 1:
        if len(fields) != (11 if serving else 6):
            raise ValueError("no such layout")
        radio = context.notes.get("ceng radio", "LTE")
        cells = [read_cell(radio, _LTE_SERVING if serving else _LTE_NEIGHBOUR, fields, serving)]
    else:
        cells = _gsm_cells(fields, serving, context)
    return Cells(_COMMAND, cells, "ceng%d" % index)
