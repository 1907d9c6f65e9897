"""The 3GPP replies, which every virtual modem gives, and the built-in GNSS replies."""

from spotfix.events import Cell, Gps
from spotfix_bridge import nmea_out
from spotfix_bridge.parsing.calendar import civil
from spotfix_bridge.parsing.nmea import HDOP_M
from spotfix_bridge.virtual.replies.text import Replies, network, rsrp_index, rxlev, show

_TECHNOLOGIES = {"UMTS": 2, "LTE": 7, "NBIOT": 9, "NR": 11}
_RSSI_OVER_RSRP_DB = 25
_KMH_MPS = 1 / 3.6


def generic(serving: Cell | None, neighbours: list[Cell]) -> Replies:
    place, packet_place, operator, rssi, exact = "2", "2", "0", 99, "99,99,255,255,255,255"
    if serving:
        technology = _TECHNOLOGIES.get(serving.radio or "", 0)
        area, cell = show(serving.area, "04X", "FFFE"), show(serving.cell, "04X", "FFFFFFFF")
        place = f'1,"{area}","{cell}",{technology}'
        packet_place = place if technology >= 7 else "0"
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
        "AT+COPS?": [f"+COPS: {operator}"],
        "AT+CESQ": [f"+CESQ: {exact}"],
        "AT+CSQ": [f"+CSQ: {rssi},99"],
    }


def gnss(command: str, time_ms: int, gps: Gps | None) -> str:
    """The answer to one of the GNSS queries. Only +CGNSINF has a time without a fix."""
    time, date = nmea_out.format_time(time_ms), nmea_out.format_date(time_ms)
    stamp = "{:04d}{:02d}{:02d}".format(*civil(time_ms)) + time
    if gps is None:
        return {
            "AT+CGNSINF": f"+CGNSINF: 1,0,{stamp},,,,0.00,0.0,0,,,,,,0,0,,,,,",
            "AT+CGPSINFO": "+CGPSINFO: ,,,,,,,,",
            "AT$GPSACP": "$GPSACP: ,,,,,1,,,,,",
        }.get(command, "+CME ERROR: 516")
    degrees, course = f"{gps.lat:.6f},{gps.lon:.6f}", nmea_out.format_heading(gps.heading_deg)
    knots, kmh = (
        nmea_out.format_speed(gps.speed_mps),
        nmea_out.format_speed(gps.speed_mps, _KMH_MPS),
    )
    hdop = "" if gps.accuracy_m is None else f"{gps.accuracy_m / HDOP_M:.1f}"
    if command == "AT+CGNSINF":
        return f"+CGNSINF: 1,1,{stamp},{degrees},,{kmh},{course},1,,{hdop},,,,,,,,,,"
    position = nmea_out.format_position(gps.lat_e7, gps.lon_e7)
    if command == "AT+CGPSINFO":
        return f"+CGPSINFO: {position},{date},{time},,{knots},{course}"
    rest = f"{hdop},,2,{course},{kmh},{knots},{date},"
    if command == "AT$GPSACP":
        return "$GPSACP: {},{}{},{}{},{}".format(time, *position.split(","), rest)
    return f"+QGPSLOC: {time},{degrees},{rest}"
