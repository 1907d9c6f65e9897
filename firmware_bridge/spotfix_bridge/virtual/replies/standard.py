"""The 3GPP reports, which every virtual modem gives."""

from spotfix.events import Cell
from spotfix_bridge.virtual.replies.text import Replies, network, rsrp_index, rxlev, show
from spotfix_bridge.virtual.replies.writer import CELLULAR, ReplyWriter

_TECHNOLOGIES = {"UMTS": 2, "LTE": 7, "NBIOT": 9, "NR": 11}
_RSSI_OVER_RSRP_DB = 25


def generic(serving: Cell | None, neighbours: list[Cell]) -> Replies:
    place, packet_place, operator, rssi, exact = "2", "2", "0", 99, "99,99,255,255,255,255"
    if serving:
        technology = _TECHNOLOGIES.get(serving.radio or "", 0)
        area, cell = show(serving.area, "04X", "FFFE"), show(serving.cell, "04X", "FFFFFFFF")
        place = f'1,"{area}","{cell}",{technology}'
        packet_place = place if 7 <= technology < 11 else "0"
        if serving.mcc is not None:
            operator = f'0,2,"{network(serving, "")}",{technology}'
        if serving.dbm is not None:
            wideband_dbm = serving.dbm + (_RSSI_OVER_RSRP_DB if technology >= 7 else 0)
            rssi = min(max(round((wideband_dbm + 113) / 2), 1), 31)
            if technology >= 7:
                exact = f"99,99,255,255,20,{rsrp_index(serving)}"
            elif technology:
                exact = f"99,99,{min(max(round(serving.dbm) + 121, 0), 96)},30,255,255"
            else:
                exact = f"{min(rxlev(serving), 63)},99,255,255,255,255"
    return {
        "AT+CREG?": [f"+CREG: 2,{place}"],
        "AT+CEREG?": [f"+CEREG: 2,{packet_place}"],
        "AT+CGREG?": [f"+CGREG: 2,{place}"],
        "AT+C5GREG?": [f"+C5GREG: 2,{place if serving and serving.radio == 'NR' else 0}"],
        "AT+COPS?": [f"+COPS: {operator}"],
        "AT+CESQ": [f"+CESQ: {exact}"],
        "AT+CSQ": [f"+CSQ: {rssi},99"],
    }


WRITERS = {"generic": ReplyWriter("Modem", (*CELLULAR, "NBIOT"), generic)}
