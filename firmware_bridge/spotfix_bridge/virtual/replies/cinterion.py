"""The reports of Siemens and Cinterion."""

from spotfix.events import Cell
from spotfix_bridge.virtual.replies.text import (
    Replies,
    gsm_identity,
    network,
    on_radio,
    rxlev,
    show,
)
from spotfix_bridge.virtual.replies.writer import CELLULAR, ReplyWriter


def smond(serving: Cell | None, neighbours: list[Cell]) -> Replies:
    cells = [serving or Cell(), *on_radio(neighbours, "GSM", 6), *[Cell()] * 6][:7]
    own, *listed = (f"{gsm_identity(cell)},{-round(cell.dbm or 0)}" for cell in cells)
    return {"AT^SMOND": [f"^SMOND:{own},,,0,,,0,{','.join(listed)},{show(cells[0].ta)},20,99"]}


def smonc(serving: Cell | None, neighbours: list[Cell]) -> Replies:
    cells = [serving or Cell(), *on_radio(neighbours, "GSM", 6)]
    groups = [f"{gsm_identity(cell)},{rxlev(cell)},30,30" for cell in cells]
    groups += ["000,000,0000,0000,00,0,0,-,-"] * (7 - len(groups))
    return {"AT^SMONC": ["^SMONC: " + ",".join(groups)]}


def _colours(cell: Cell) -> str:
    return "-,-" if cell.code is None else "{},{}".format(*divmod(cell.code, 8))


def _smonp(neighbours: list[Cell]) -> list[str]:
    lines = []
    for heading, radio in (("2G:", "GSM"), ("3G:", "UMTS"), ("4G:", "LTE")):
        lines.append(heading)
        for cell in (cell for cell in neighbours if cell.radio == radio):
            channel, code, dbm = (
                show(one, unknown="-") for one in (cell.channel, cell.code, cell.dbm)
            )
            place = f"{show(cell.area, '04X', '----')},{show(cell.cell, '04X', '----')}"
            rows = {
                "GSM": f"{rxlev(cell)},{dbm},{network(cell)},{_colours(cell)},30,30,{place}",
                "UMTS": f"{code},-5,{dbm}",
                "LTE": f"-10,{dbm},30,{code},-60",
            }
            lines.append(f"{channel},{rows[radio]}")
    return lines


def smoni(serving: Cell | None, neighbours: list[Cell]) -> Replies:
    if serving is None:
        return {"AT^SMONI": ["^SMONI: 4G,SEARCH"]}
    place = f"{network(serving)},{show(serving.area, '04X')},{show(serving.cell, '04X')}"
    channel, code, dbm = show(serving.channel), show(serving.code), show(serving.dbm)
    if serving.radio == "GSM":
        state = "NOCONN" if serving.ta is None else f"{channel},1,{serving.ta},{dbm},0,S_FR"
        text = f"2G,{channel},{dbm},{place},30,30,{_colours(serving)},G,{state}"
    elif serving.radio == "UMTS":
        text = f"3G,{channel},{code},-5,{dbm},{place},30,30,NOCONN"
    else:
        text = f"4G,{channel},3,20,20,FDD,{place},{code},30,{dbm},-10,NOCONN"
    return {"AT^SMONI": [f"^SMONI: {text}"], "AT^SMONP": _smonp(neighbours)}


WRITERS = {
    "siemens": ReplyWriter("SIEMENS MC55", ("GSM",), smond),
    "siemens-tc35": ReplyWriter("SIEMENS TC35", ("GSM",), smonc),
    "cinterion": ReplyWriter("Cinterion PLS8", CELLULAR, smoni),
}
