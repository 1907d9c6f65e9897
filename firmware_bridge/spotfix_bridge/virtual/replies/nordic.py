"""Nordic's %NCELLMEAS, behind its stock serial firmware."""

from spotfix.events import Cell
from spotfix_bridge.virtual.replies.text import Replies, network, on_radio, rsrp_index, show
from spotfix_bridge.virtual.replies.writer import ReplyWriter


def nordic(serving: Cell | None, neighbours: list[Cell]) -> Replies:
    def measures(cell: Cell) -> str:
        carrier = f"{show(cell.channel, unknown='65535')},{show(cell.code, unknown='65535')}"
        return f"{carrier},{rsrp_index(cell)},20"

    if serving is None:
        return {"AT%NCELLMEAS": ["%NCELLMEAS: 1"]}
    identity = show(serving.cell, "08X", "FFFFFFFF"), network(serving, "", "00000")
    place = '"{}","{}","{}"'.format(*identity, show(serving.area, "04X", "FFFE"))
    ta_ts = 65535 if serving.ta is None else serving.ta * 16
    listed = "".join(f"{measures(cell)},0," for cell in on_radio(neighbours, "LTE", 17))
    return {
        "AT%NCELLMEAS": [f"%NCELLMEAS: 0,{place},{ta_ts},{measures(serving)},1000,{listed}1000"]
    }


WRITERS = {
    "nordic": ReplyWriter(
        "Nordic nRF9160",
        ("LTE",),
        nordic,
        needs_lf=True,
        reports_after_ok=True,
        starts_offline=True,
    ),
}
