"""u-blox's +UCGED and +UCELLINFO."""

from spotfix.events import Cell
from spotfix_bridge.virtual.replies.text import Replies, network, rsrp_index, rxlev, show
from spotfix_bridge.virtual.replies.writer import ReplyWriter


def ucged(serving: Cell | None, neighbours: list[Cell]) -> Replies:
    cell = serving or Cell()
    plmn, area = network(cell, ",", "fff,fff"), show(cell.area, "04x", "ffff")
    channel, identity = show(cell.channel, unknown="65535"), cell.cell or 0
    if cell.radio == "GSM":
        measures = (
            f"{show(cell.code, '02x', 'ff')},{area},00,{rxlev(cell)},{show(cell.ta, 'd', '-1')}"
        )
        lines = [f"2,{plmn}", f"{channel},0,{identity:04x},{measures},30,30,1,1"]
    else:
        measures = f"{show(cell.code, unknown='65535')},00000000,8001,01,{rsrp_index(cell)},20"
        own = f"{channel},3,50,50,{area},{identity:07x},{measures},10.00,1,255,255,255,255,255,0"
        lines = [f"4,{4 if serving else 2},{plmn}", own]
    return {"AT+UCGED?": ["+UCGED: 2", *lines]}


def _cell_info(cell: Cell) -> str:
    identity = f"{network(cell, ',', '0,0')},{cell.area or 0:04x},{cell.cell or 0:04x}"
    if cell.radio == "UMTS":
        rscp = 255 if cell.dbm is None else min(max(round(cell.dbm) + 116, 0), 91)
        carrier = f"{show(cell.code, unknown='65535')},{show(cell.channel, unknown='65535')}"
        return f"+UCELLINFO: 0,{2 if cell.serving else 3},{identity},{carrier},{rscp},30"
    if cell.serving:
        return f"+UCELLINFO: 0,0,{identity},{rxlev(cell)},{show(cell.ta, unknown='255')}"
    return f"+UCELLINFO: 0,1,{identity},{rxlev(cell)}"


def ucellinfo(serving: Cell | None, neighbours: list[Cell]) -> Replies:
    cells = [serving or Cell(serving=True), *neighbours]
    return {"AT+UCELLINFO?": [_cell_info(cell) for cell in cells]}


WRITERS = {
    "ublox": ReplyWriter(
        "u-blox LARA-R6", ("GSM", "LTE"), ucged, before_setup="+UCGED: 0", pause_ms=20
    ),
    "ublox-3g": ReplyWriter("u-blox SARA-U201", ("GSM", "UMTS"), ucellinfo, pause_ms=50),
}
