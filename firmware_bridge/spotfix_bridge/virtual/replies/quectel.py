"""Quectel's +QENG and +QGPSLOC."""

from spotfix.events import Cell, Gps
from spotfix_bridge.virtual.replies.gnss import Position
from spotfix_bridge.virtual.replies.text import Replies, network, on_radio, show, tenths
from spotfix_bridge.virtual.replies.writer import CELLULAR, ReplyWriter


def _parts(cell: Cell, unknown: str) -> tuple[str, ...]:
    """Network, area, cell, channel, code, level and TA."""
    identity = (show(value, "X", unknown) for value in (cell.area, cell.cell))
    rest = (show(value, "d", unknown) for value in (cell.channel, cell.code, cell.dbm, cell.ta))
    return (network(cell, ",", f"{unknown},{unknown}"), *identity, *rest)


def _serving(cell: Cell) -> str:
    plmn, area, identity, channel, code, dbm, ta = _parts(cell, "-")
    if cell.radio == "GSM":
        state = "NOCONN" if cell.ta is None else "CONNECT"
        rest = f'-,{dbm},5,5,4,30,30,1,-,-,{ta},-,-,-,-,-,-,"-"'
        return f'"{state}","GSM",{plmn},{area},{identity},{code},{channel},{rest}'
    if cell.radio == "UMTS":
        return f'"NOCONN","WCDMA",{plmn},{area},{identity},{channel},{code},1,{dbm},-5,-,-,-,-,-'
    head = f'"FDD",{plmn},{identity},{code}'
    if cell.radio == "NR":
        return f'"NOCONN","NR5G-SA",{head},{area},{channel},78,12,{dbm},-10,10,1,-'
    system = "CAT-NB" if cell.radio == "NBIOT" else "LTE"
    return f'"NOCONN","{system}",{head},{channel},3,5,5,{area},{dbm},-10,-60,10,-'


def _neighbour(cell: Cell, serving: Cell | None) -> str:
    plmn, area, identity, channel, code, dbm, _ = _parts(cell, "-")
    if cell.radio == "GSM":
        return f'"neighbourcell","GSM",{plmn},{area},{identity},{code},{channel},{dbm},30,30,0,0'
    if cell.radio == "UMTS":
        return f'"neighbourcell","WCDMA",{channel},-,{code},{tenths(cell) or "-255"},-100,2,-,-'
    kind = "intra" if serving and serving.channel == cell.channel else "inter"
    system = "CAT-NB" if cell.radio == "NBIOT" else "LTE"
    return f'"neighbourcell {kind}","{system}",{channel},{code},-10,{dbm},-60,-,-,-,-,-'


def lte(serving: Cell | None, neighbours: list[Cell]) -> Replies:
    state = _serving(serving) if serving else '"SEARCH"'
    listed = [_neighbour(cell, serving) for cell in neighbours if cell.radio != "NR"]
    return {
        'AT+QENG="servingcell"': [f'+QENG: "servingcell",{state}'],
        'AT+QENG="neighbourcell"': [f"+QENG: {line}" for line in listed],
    }


def gsm(serving: Cell | None, neighbours: list[Cell]) -> Replies:
    plmn, area, identity, channel, code, dbm, ta = _parts(serving or Cell(), "x")
    own = f"{plmn},{area},{identity},{channel},{code},{dbm},90,90,5,5,x,x,x,x,{ta},x,x"
    groups = []
    for index, cell in enumerate((on_radio(neighbours, "GSM", 6) + [Cell()] * 6)[:6], 1):
        plmn, area, identity, channel, code, dbm, _ = _parts(cell, "x")
        groups.append(f"{index},{channel},{dbm},{code},x,x,{plmn},{area},{identity}")
    lines = ["+QENG: 1,1", "", f"+QENG: 0,{own.lower()}", f"+QENG: 1,{','.join(groups).lower()}"]
    return {"AT+QENG?": lines}


def narrowband(serving: Cell | None, neighbours: list[Cell]) -> Replies:
    _, area, identity, channel, code, dbm, _ = _parts(serving or Cell(), "")
    lines = [f'+QENG: 0,{channel},0,{code},"{identity}",{dbm},-10,-60,10,8,"{area}",0,,']
    for cell in neighbours:
        lines.append(f"+QENG: 1,{show(cell.channel)},0,{show(cell.code)},{show(cell.dbm)}")
    return {"AT+QENG=0": lines}


def _position(time_ms: int, gps: Gps | None) -> str:
    if gps is None:
        return "+CME ERROR: 516"
    at = Position(gps)
    motion = f"{at.course},{at.kmh},{at.knots}"
    quality = f"{at.hdop},{at.altitude},3"
    return f"+QGPSLOC: {at.time},{at.degrees},{quality},{motion},{at.date},{at.satellites}"


WRITERS = {
    "quectel": ReplyWriter(
        "Quectel EC25",
        (*CELLULAR, "NBIOT", "NR"),
        lte,
        aliases={"AT+QGPSLOC?": "AT+QGPSLOC=2"},
        position=_position,
        receiver_off="+CME ERROR: 505",
    ),
    "quectel-2g": ReplyWriter("Quectel_M95", ("GSM",), gsm, before_setup="+QENG: 0,0"),
    "quectel-nb": ReplyWriter("Quectel_BC66", ("NBIOT",), narrowband),
}
