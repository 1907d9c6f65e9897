"""u-blox's +CGED."""

from spotfix.events import Cell
from spotfix_bridge.virtual.replies.text import Replies, network, on_radio, rxlev, show
from spotfix_bridge.virtual.replies.writer import ReplyWriter


def _labelled(cell: Cell) -> str:
    level = 255 if cell.dbm is None else min(rxlev(cell), 63)
    return (
        f"MCC:{network(cell, ', MNC:', '000, MNC:00')}, LAC:{cell.area or 0:04x}, "
        f"CI:{show(cell.cell, '04x', 'ffff')}, BSIC:{show(cell.code, '02x', 'ff')}, "
        f"Arfcn:{show(cell.channel, '05d', '65535')}, RxLev:{level:03x}"
    )


def cged(serving: Cell | None, neighbours: list[Cell]) -> Replies:
    cell = serving or Cell()
    own = f"{_labelled(cell)}, t_adv:{show(cell.ta, '03d', '255')}"
    return {"AT+CGED=5": [f"+CGED: {own}", *map(_labelled, on_radio(neighbours, "GSM", 6))]}


WRITERS = {
    "ublox-2g": ReplyWriter(
        "u-blox SARA-G350", ("GSM",), cged, aliases={"AT+CGED=3": "AT+CGED=5"}, pause_ms=50
    ),
}
