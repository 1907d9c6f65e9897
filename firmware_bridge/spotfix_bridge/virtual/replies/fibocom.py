"""Fibocom's +GTCCINFO, as an FM350 prints it, and Intel's +XMCI."""

from spotfix.events import Cell
from spotfix_bridge.virtual.replies.text import Replies, network, rsrp_index, show
from spotfix_bridge.virtual.replies.writer import ReplyWriter


def _row(cell: Cell) -> str:
    is_nr = cell.radio == "NR"
    index = rsrp_index(cell)
    if is_nr and cell.dbm is not None:
        index = min(max(round(cell.dbm) + 157, 0), 126)
    area = show(cell.area, "04X", "FFFFFFF" if is_nr else "FFFF")
    identity = f"{network(cell)},{area},{show(cell.cell, '09X', '00FFFFFFF')}"
    head = f"{9 if is_nr else 4},{identity},{show(cell.channel)},{show(cell.code)}"
    if cell.serving:
        return f"1,{head},{5078 if is_nr else 103},100,20,{index},{index},20"
    return f"2,{head},,{index},{index},20"


def fibocom(serving: Cell | None, neighbours: list[Cell]) -> Replies:
    own = [_row(serving), ""] if serving else []
    return {"AT+GTCCINFO?": ["+GTCCINFO: ", *own, *map(_row, neighbours)]}


def _intel_line(cell: Cell) -> str:
    fields = [
        show(cell.area, "04X", "FFFE"),
        show(cell.cell, "08X", "FFFFFFFF"),
        show(cell.code, "04X", "FFFF"),
        show(cell.channel, "08X", "FFFFFFFF"),
        *["FFFFFFFF"] * 2,
    ]
    place = ",".join(f'"0x{field}"' for field in fields)
    ta = show(cell.ta, "08X", "7FFFFFFF")
    head = f"{4 if cell.serving else 5},{network(cell, ',', '000,000')}"
    return f'+XMCI: {head},{place},{rsrp_index(cell)},20,255,"0x{ta}","0x00000000"'


def intel(serving: Cell | None, neighbours: list[Cell]) -> Replies:
    return {"AT+XMCI=1": list(map(_intel_line, [serving, *neighbours] if serving else []))}


WRITERS = {
    "fibocom": ReplyWriter("Fibocom FM350-GL", ("LTE", "NR"), fibocom),
    "intel": ReplyWriter("Fibocom L860-GL", ("LTE",), intel, aliases={"AT+XMCI=0": "AT+XMCI=1"}),
}
