"""SIMCom's reports."""

from spotfix.events import Cell
from spotfix_bridge.virtual.replies.text import Replies, network, on_radio, rxlev, show, tenths


def _gsm_parts(cell: Cell) -> tuple[str, str, str, str]:
    """Channel and level, BSIC, cell and LAC."""
    return (
        f"{show(cell.channel, '04d', '9999')},{rxlev(cell):02d}",
        show(cell.code, "02d", "255"),
        show(cell.cell, "04x", "ffff"),
        show(cell.area, "04x", "0000"),
    )


def _gsm_line(index: int, cell: Cell) -> str:
    carrier, bsic, identity, area = _gsm_parts(cell)
    return f'+CENG: {index},"{carrier},{bsic},{identity},{network(cell)},{area}"'


def sim800(serving: Cell | None, neighbours: list[Cell]) -> Replies:
    fields = "0000,00,00,000,00,00,ffff,00,00,0000,255"
    if serving:
        carrier, bsic, identity, area = _gsm_parts(serving)
        ta = show(serving.ta, unknown="255")
        fields = f"{carrier},00,{network(serving)},{bsic},{identity},05,05,{area},{ta}"
    listed = [_gsm_line(at, cell) for at, cell in enumerate(on_radio(neighbours, "GSM", 6), 1)]
    return {"AT+CENG?": ["+CENG: 1,1", "", f'+CENG: 0,"{fields}"', *listed]}


def _lte_measures(cell: Cell) -> str:
    return f"{show(cell.channel)},{show(cell.code)},{show(cell.dbm, unknown='-255')},-60,-10,10"


def sim7000(serving: Cell | None, neighbours: list[Cell]) -> Replies:
    if serving is None:
        return {"AT+CENG?": ["+CENG: 1,1,0,NO SERVICE"]}
    if serving.radio == "GSM":
        system = "GSM"
        cells = [serving, *on_radio(neighbours, "GSM", 6)]
        lines = [_gsm_line(at, cell) for at, cell in enumerate(cells)]
    else:
        system = "LTE NB-IOT" if serving.radio == "NBIOT" else "LTE CAT-M1"
        identity = f"{show(serving.area)},{show(serving.cell)},{network(serving)}"
        lines = [f'+CENG: 0,"{_lte_measures(serving)},{identity},255"']
        for at, cell in enumerate(on_radio(neighbours, serving.radio, 31), 1):
            lines.append(f'+CENG: {at},"{_lte_measures(cell)}"')
    return {"AT+CENG?": [f"+CENG: 1,1,{len(lines)},{system}", "", *lines]}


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
