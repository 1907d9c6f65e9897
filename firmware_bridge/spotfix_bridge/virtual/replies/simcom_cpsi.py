"""SIMCom's +CPSI, its lists of neighbours, and +CGPSINFO."""

from spotfix.events import Cell, Gps
from spotfix_bridge.virtual.replies.gnss import Position
from spotfix_bridge.virtual.replies.text import Replies, network, on_radio, rsrp_index, show, tenths
from spotfix_bridge.virtual.replies.writer import CELLULAR, ReplyWriter


def _cpsi(cell: Cell) -> str:
    head = f"Online,{network(cell, '-', '000-00')},0x{cell.area or 0:04X},{cell.cell or 0}"
    code, channel = show(cell.code), show(cell.channel)
    if cell.radio == "GSM":
        return f"GSM,{head},{channel or '-'} EGSM 900,{show(cell.dbm)},0,30-30"
    if cell.radio == "UMTS":
        rscp = show(cell.dbm).lstrip("-")
        return f"WCDMA,{head},WCDMA IMT 2000,{code},{channel},0,5.0,{rscp},30,30,500"
    if cell.radio == "NR":
        return f"NR5G_SA,{head},{code},NR5G_BAND78,{channel},{tenths(cell)},-100,100"
    return f"LTE,{head},{code},EUTRAN-BAND3,{channel},5,5,-100,{tenths(cell)},-600,10"


def _ccinfo(tag: str, cell: Cell) -> str:
    channel, code = ("UARFCN", "PSC") if cell.radio == "UMTS" else ("ARFCN", "BSIC")
    return (
        f"+CCINFO:[{tag}],{channel}:{show(cell.channel)},MCC:{network(cell, ',MNC:', ',MNC:')},"
        f"LAC:{show(cell.area)},ID:{show(cell.cell)},{code}:{show(cell.code)},"
        f"RXLev:{show(cell.dbm)}dbm" + (f",TA:{cell.ta}" if cell.ta is not None else "")
    )


def _cmgrmi(serving: Cell, neighbours: list[Cell]) -> list[str]:
    channels = list(dict.fromkeys([serving.channel] + [cell.channel for cell in neighbours]))
    groups = [[cell for cell in neighbours if cell.channel == channel] for channel in channels]
    others = "".join(
        f",Freq{at},{show(channels[at])},{len(groups[at])},0,0,0" for at in range(1, len(groups))
    )
    lines = [
        f"LTE_Intra,1,{show(serving.channel)},{show(serving.code)},{len(groups[0])}",
        f"LTE_Inter,{len(groups) - 1}{others}",
    ]
    for at, group in enumerate(groups):
        tag = f"LTE_InterFreq{at}" if at else "LTE_Intra"
        for index, cell in enumerate(group, 1):
            lines.append(f"{tag}_Cell{index},{show(cell.code)},-100,{tenths(cell)},-600,0")
    return [f"+CMGRMI: {line}" for line in lines]


def sim7600(serving: Cell | None, neighbours: list[Cell]) -> Replies:
    if serving is None:
        return {"AT+CPSI?": ["+CPSI: NO SERVICE,Online"]}
    replies = {"AT+CPSI?": [f"+CPSI: {_cpsi(serving)}"]}
    neighbours = on_radio(neighbours, serving.radio)
    if serving.radio == "LTE":
        replies["AT+CMGRMI=4"] = _cmgrmi(serving, neighbours)
    elif serving.radio != "NR":
        listed = [_ccinfo(f"NCell{at}", cell) for at, cell in enumerate(neighbours, 1)]
        replies["AT+CCINFO"] = [_ccinfo("SCELL", serving), *listed]
    return replies


def _cnetci(tag: str, cell: Cell) -> str:
    place = f"MCC-MNC: {network(cell, '-', '000-00')},TAC: {cell.area or 0}"
    level = f"rsrp: {rsrp_index(cell)},rsrq: 20"
    carrier = f"pci: {show(cell.code)},earfcn: {show(cell.channel)}"
    return f"{tag}{place},cellid: {show(cell.cell, unknown='-1')},{level},{carrier}"


def a7670(serving: Cell | None, neighbours: list[Cell]) -> Replies:
    """On LTE its level is an index, and its neighbours come from +CNETCI."""
    if serving is None or serving.radio != "LTE":
        return {"AT+CPSI?": sim7600(serving, [])["AT+CPSI?"]}
    own = f"{_cpsi(serving).rsplit(',', 4)[0]},20,{rsrp_index(serving)},50,10"
    listed = [_cnetci("+CNETCISRVINFO: ", serving)]
    for at, cell in enumerate(on_radio(neighbours, "LTE")):
        listed.append(_cnetci(f"+CNETCINONINFO: {at},", cell))
    return {"AT+CPSI?": [f"+CPSI: {own}"], "AT+CNETCI?": [*listed, "+CNETCI: 0"]}


def _position(time_ms: int, gps: Gps | None) -> str:
    if gps is None:
        return "+CGPSINFO: ,,,,,,,,"
    at = Position(gps)
    return f"+CGPSINFO: {at.minutes},{at.date},{at.time},{at.altitude},{at.knots},{at.course}"


WRITERS = {
    "sim7600": ReplyWriter("SIMCOM_SIM7600E", (*CELLULAR, "NR"), sim7600, position=_position),
    "a7670": ReplyWriter(
        "SIMCOM A7670E-FASE",
        ("LTE", "GSM"),
        a7670,
        refuses=("AT+CGPS=1", "AT+CMGRMI=4", "AT+CCINFO"),
        position=_position,
        receiver_ready=(9000, "+CGNSSPWR: READY!"),
    ),
}
