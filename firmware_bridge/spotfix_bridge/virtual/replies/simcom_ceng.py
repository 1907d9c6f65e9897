"""SIMCom's +CENG and +CGNSINF."""

from spotfix.events import Cell, Gps
from spotfix_bridge.nmea_out import format_time
from spotfix_bridge.parsing.calendar import civil
from spotfix_bridge.virtual.replies.gnss import Position
from spotfix_bridge.virtual.replies.text import Replies, network, on_radio, rxlev, show
from spotfix_bridge.virtual.replies.writer import ReplyWriter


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


def _position(time_ms: int, gps: Gps | None) -> str:
    stamp = "{:04d}{:02d}{:02d}".format(*civil(time_ms)) + format_time(time_ms)
    if gps is None:
        return f"+CGNSINF: 1,0,{stamp},,,,0.00,0.0,0,,,,,,0,0,,,,,"
    at = Position(gps)
    motion = f"{at.altitude},{at.kmh},{at.course}"
    return f"+CGNSINF: 1,1,{stamp},{at.degrees},{motion},1,,{at.hdop},,,,12,{at.satellites},,,,,"


_SIM808 = ReplyWriter(
    "SIM808 R14.18",
    ("GSM",),
    sim800,
    before_setup="+CENG: 0,0",
    position=_position,
    tells_time=True,
)
WRITERS = {
    "sim800": _SIM808,
    "sim7000": _SIM808._replace(
        model="SIM7000G R1529", radios=("GSM", "LTE", "NBIOT"), compose=sim7000
    ),
}
