"""u-blox +UCGED, with the +RSRP of its mode 5, and +UCELLINFO."""

from spotfix_bridge.dialects.dialect import Dialect
from spotfix_bridge.parsing.fields import number, read_cell, read_groups, split
from spotfix_bridge.parsing.readings import Cells, Context

_ASK = "AT+UCGED?"
# A TOBY-L2 has both reports, and only +UCELLINFO has neighbours. The pauses are the longest that
# u-blox's own library keeps for each family.
DIALECTS = (
    Dialect("ublox-3g", ("AT+UCELLINFO?",), pause_ms=50),
    Dialect(
        "ublox",
        (_ASK,),
        {"LTE": ("AT+CEREG?",)},
        setup=("AT+UCGED=5", "AT+UCGED=2", "AT+CEREG=2"),  # an older SARA-R4 has only mode 5
        models="SARA-R LARA-R6 LEXI",
        pause_ms=100,
    ),
)

_RADIOS = {"2": "GSM", "3": "UMTS", "4": "LTE", "6": "LTE", "7": "NBIOT"}
_GSM = "channel _ cell:hex code:hex area:hex _ dbm:rxlev"


def _read_network(text: str, context: Context) -> Cells | None:
    """6,4,262,01: the radio, perhaps the service state, MCC and MNC."""
    fields = split(text)
    if not fields[0].isdigit() or len(fields) not in (3, 4):
        return None
    context.follow = _read_measurement
    context.held = read_cell(_RADIOS.get(fields[0]), "mcc mnc", fields[-2:])
    return Cells(_ASK, [], "ucged network")


def _read_measurement(text: str, context: Context) -> Cells | None:
    """1300,3,50,50,01a4,1a2d001,88,00000000,8001,01,46,20,..., by radio and model."""
    fields, network = split(text), context.held
    if network is None or len(fields) < 8:
        return None
    context.follow = None
    line = Cells(_ASK, [], "ucged cell")
    has_tmsi = len(fields[7]) == 8 or len(fields) > 16  # the subscriber's temporary identity
    line.private_field = 7 if has_tmsi else -1 if text.endswith('"') else None
    if network.radio is None:
        return line
    if network.radio == "GSM":
        layout = _GSM + (" _ ta" if len(fields) == 10 else " ta")
    elif network.radio == "UMTS":
        layout = "channel _ cell:hex area:hex _ code"  # its level is RSSI, not RSCP
    elif has_tmsi:
        layout = "channel _ _ _ area:hex cell:hex code _ _ _ dbm:rsrp"
    else:
        layout = "channel _ _ _ area:hex code dbm:rsrp"
    cell = read_cell(network.radio, layout, fields, True)
    cell.mcc, cell.mnc = network.mcc, network.mnc
    line.cells.append(context.drop_stale_ta(cell))
    return line


def _cell_info(fields: list[str]) -> Cells | None:
    """+UCELLINFO: 0,0,262,01,01a4,3f1c,38,255"""
    if len(fields) < 3:
        return None
    kind = number(fields[1])
    serving = kind in (0, 2, 5)
    if kind in (0, 1):
        radio, layout = "GSM", "area:hex cell:hex dbm:rxlev" + (" ta" if len(fields) > 7 else "")
    elif kind in (2, 3, 4):
        radio, layout = "UMTS", "area:hex cell:hex code channel dbm:rscp"
    elif kind in (5, 6):
        radio, layout = "LTE", "cell:hex code area:hex dbm:rsrp" + (" _ _ ta" if serving else "")
    else:
        raise ValueError("no such type")
    cell = read_cell(radio, "_ _ mcc mnc " + layout, fields, serving)
    if radio == "UMTS" and cell.dbm is not None and not fields[8].startswith("-"):
        cell.dbm += 5  # this index starts at -116 dBm
    # An active set has several cells of type 2.
    return Cells("AT+UCELLINFO?", [cell], "ucellinfo" if kind in (0, 5) else None)


def read(prefix: str, text: str, context: Context) -> Cells | None:
    if prefix == "+UCELLINFO":
        return _cell_info(split(text))
    if prefix == "+RSRP":  # +RSRP: 88,1300,"-095.40", and the same for each neighbour
        cells = read_groups("LTE", "code channel dbm", split(text.rstrip(",")))
        cells[0].serving = True
        return Cells(_ASK, cells, prefix)
    if text != "2":
        return None
    context.follow = _read_network
    return Cells(_ASK, [], "ucged")
