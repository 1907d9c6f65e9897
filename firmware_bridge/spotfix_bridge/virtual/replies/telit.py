"""Telit's #MONI, #RFSTS and $GPSACP."""

from spotfix.events import Cell, Gps
from spotfix_bridge.virtual.replies.gnss import Position
from spotfix_bridge.virtual.replies.text import IMSI, Replies, network, on_radio, show
from spotfix_bridge.virtual.replies.writer import ReplyWriter


def _gsm(serving: Cell, neighbours: list[Cell]) -> Replies:
    def parts(cell: Cell) -> tuple[str, ...]:
        identity = show(cell.area, "04X", "FFFF"), f"{cell.cell or 0:04X}"
        level = show(cell.dbm, unknown="-111") + "dbm"
        return show(cell.code, "02o", "FF"), *identity, show(cell.channel, "d", "1024"), level

    ta = show(serving.ta, unknown="-1")
    own = "Virtual BSIC:{} RxQual:0 LAC:{} Id:{} ARFCN:{} PWR:{}".format(*parts(serving))
    table = [
        "Cell BSIC LAC CellId ARFCN Power C1 C2 TA RxQual PLMN",
        f"S {' '.join(parts(serving))} 30 30 {ta} 0 Virtual",
        *(f"N{at} {' '.join(parts(cell))} 30 30" for at, cell in enumerate(neighbours, 1)),
    ]
    return {"AT#MONI=0": [f"#MONI: {own} TA:{ta}"], "AT#MONI=7": [f"#MONI: {row}" for row in table]}


def _nr(cell: Cell) -> str:
    carrier = f"NR_BAND:78 NR_BW:100 NR_CH:{show(cell.channel, unknown='-1')} NR_PWR:-60dbm"
    level = f"NR_RSRP:{show(cell.dbm, unknown='-255')} NR_RSRQ:-10"
    return f"{carrier} {level} NR_PCI:{show(cell.code, unknown='65535')} NR_SINR:100 NR_STATE:2"


def _lte(serving: Cell, neighbours: list[Cell]) -> Replies:
    def line(cell: Cell, name: str, identity: str) -> str:
        channel = show(cell.channel, unknown="65535")
        level = show(cell.dbm, unknown="-255")
        return f"#MONI: {name}RSRP:{level} RSRQ:-10 {identity} EARFCN:{channel} PWR:-60dbm"

    identity = f"TAC:{show(serving.area, '04X', 'FFFF')} Id:{serving.cell or 0:07X}"
    own = " ".join([line(serving, "Virtual ", identity), *map(_nr, on_radio(neighbours, "NR", 1))])
    replies = {"AT#MONI=0": [own], "AT#MONI=1": [], "AT#MONI=2": []}
    for cell in [serving, *on_radio(neighbours, "LTE")]:
        command = "AT#MONI=1" if cell.channel == serving.channel else "AT#MONI=2"
        replies[command].append(line(cell, "", f"Id:{show(cell.code, '07X', 'FFFFFFF')}"))
    return replies


def _status(cell: Cell) -> list[str]:
    head = f'"{network(cell, " ", "000 00")}",{show(cell.channel)},{show(cell.dbm, "d", "-255")}'
    area, identity = show(cell.area, "04X", "FFFF"), f"{cell.cell or 0:X}"
    middle = f"{area},01,5,19,10,2" if cell.radio == "GSM" else f"-60,-10,{area},,128,19,0"
    return [f'#RFSTS: {head},{middle},{identity},"{IMSI}","Virtual",3,3']


def telit(serving: Cell | None, neighbours: list[Cell]) -> Replies:
    if serving is None:
        return _gsm(Cell(), [])
    if serving.radio == "NR":
        return {"AT#MONI=0": [f"#MONI: Virtual {_nr(serving)}"]}
    if serving.radio == "GSM":
        return _gsm(serving, on_radio(neighbours, "GSM", 6)) | {"AT#RFSTS": _status(serving)}
    return _lte(serving, neighbours) | {"AT#RFSTS": _status(serving)}


def _position(time_ms: int, gps: Gps | None) -> str:
    if gps is None:
        return "$GPSACP: ,,,,,1,,,,,"
    at = Position(gps)
    place = "{}{},{}{}".format(*at.minutes.split(","))
    motion = f"{at.course},{at.kmh},{at.knots}"
    quality = f"{at.hdop},{at.altitude},3"
    return f"$GPSACP: {at.time},{place},{quality},{motion},{at.date},{at.satellites}"


WRITERS = {
    "telit": ReplyWriter(
        "Telit FN980",
        ("GSM", "LTE", "NR"),
        telit,
        selected_by="AT#MONI",
        pause_ms=20,
        position=_position,
    ),
}
