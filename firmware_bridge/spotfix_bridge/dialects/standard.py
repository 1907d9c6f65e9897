"""3GPP 27.007: registration, operator and signal. Every modem has these."""

from spotfix.events import Cell
from spotfix_bridge.parsing.fields import checked, number, read_cell, split
from spotfix_bridge.parsing.readings import Cells, Context

# By access technology, 0 to 13. With 13, NR beside LTE, the identity is the LTE cell's.
_RADIOS = "GSM GSM UMTS GSM UMTS UMTS UMTS LTE GSM NBIOT LTE NR NR LTE"
_NOT_CAMPED = (0, 2, 4)


def _radio(text: str) -> str | None:
    return _RADIOS.split()[int(text)] if text.isdigit() and int(text) < 14 else None


def _registration(prefix: str, text: str, context: Context) -> Cells | None:
    """+CREG: 2,1,"1A2B","01C3D4E5",7 when asked; without the first field when unsolicited."""
    fields = split(text)
    if len(fields) < 2:
        return None
    second = text.split(",")[1].strip()
    asked = len(fields) != 3 and second.isdigit() and len(second) < 4 and int(second) <= 11
    if asked:
        if len(fields) == 2 and (number(fields[0]) or 0) < 2:
            return None  # it was not told to give its location
        fields = fields[1:]
    if len(fields) > 4 and len(fields[2]) <= 2 < len(fields[3]) and prefix == "+CEREG":
        del fields[2]  # Novatel's routing area
    radio = _radio(fields[3]) if len(fields) > 3 else None
    if prefix == "+CEREG" and radio in (None, "GSM"):
        radio = "LTE"  # some Cat-M modules print 8
    elif prefix == "+C5GREG":
        radio = radio or "NR"
    cell = Cell(serving=True)
    if number(fields[0]) not in _NOT_CAMPED and len(fields) > 2:
        cell = read_cell(radio, "_ area:hex cell:hex", fields, True)
        if radio is None and cell.cell == 0xFFFF:
            cell.cell = None
    if cell.cell or prefix == "+CREG":
        context.registered = cell
    return Cells("AT%s?" % prefix, [cell], prefix if asked else "unasked" + prefix, True)


def _operator(text: str) -> Cell | None:
    """+COPS: 0,2,"26201",7, which Marvell's sticks put in brackets."""
    fields = split(text[1:].partition(")")[0] if text.startswith("(") else text)
    if len(fields) < 3 or fields[1] != "2" or (text[0] == "(" and len(fields[2]) < 5):
        return None
    radio = _radio(fields[3]) if len(fields) > 3 and fields[3] != "8" else None
    return read_cell(radio, "_ _ plmn", fields, True)


def _wideband(fields: list[str]) -> Cell:
    """+CSQ: 17,99. A SIM800 prints 0 until it has measured."""
    index = number(fields[0]) or 0
    number(fields[1])
    if 100 <= index <= 191:
        return checked(Cell(dbm=index - 216))
    return Cell(dbm=2 * index - 113 if 0 < index <= 31 else None)


def _exact(fields: list[str]) -> Cell:
    """+CESQ: 99,99,255,255,20,48, and on a 5G modem three fields more."""
    for radio, layout in (("LTE", "_ _ _ _ _ dbm:rsrp"), ("UMTS", "_ _ dbm:rscp")):
        cell = read_cell(radio, layout, fields)
        if cell.dbm is not None:
            return cell
    index = number(fields[7]) if len(fields) > 8 else None
    if index is not None and 0 < index <= 126:
        return Cell("NR", dbm=index - 157)
    return read_cell("GSM", "dbm:rxlev", fields)


def read(prefix: str, text: str, context: Context) -> Cells | None:
    if prefix.endswith("REG"):
        return _registration(prefix, text, context)
    if prefix == "+COPS":
        cell = _operator(text)
        return Cells("AT+COPS?", [cell], prefix, True) if cell else None
    cell = _wideband(split(text)) if prefix == "+CSQ" else _exact(split(text))
    return Cells("AT" + prefix, [cell], prefix, True)
