"""The reports of Telit, Siemens and Cinterion, Huawei, Wavecom and Nordic."""

from spotfix.events import Cell
from spotfix_bridge.virtual.replies.text import Replies, network, on_radio, rsrp_index, rxlev, show


def _telit_gsm(serving: Cell, neighbours: list[Cell]) -> Replies:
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


def telit(serving: Cell | None, neighbours: list[Cell]) -> Replies:
    if serving is None or serving.radio == "GSM":
        return _telit_gsm(serving or Cell(), on_radio(neighbours, "GSM", 6))

    def line(cell: Cell, name: str, identity: str) -> str:
        channel = show(cell.channel, unknown="65535")
        level = show(cell.dbm, unknown="-255")
        return f"#MONI: {name}RSRP:{level} RSRQ:-10 {identity} EARFCN:{channel} PWR:-60dbm"

    identity = f"TAC:{show(serving.area, '04X', 'FFFF')} Id:{serving.cell or 0:07X}"
    replies = {"AT#MONI=0": [line(serving, "Virtual ", identity)], "AT#MONI=1": [], "AT#MONI=2": []}
    for cell in [serving, *on_radio(neighbours, "LTE")]:
        command = "AT#MONI=1" if cell.channel == serving.channel else "AT#MONI=2"
        replies[command].append(line(cell, "", f"Id:{show(cell.code, '07X', 'FFFFFFF')}"))
    return replies


def _gsm_identity(cell: Cell) -> str:
    """The six fields that Siemens and Wavecom begin a cell with."""
    place = f"{show(cell.area, '04X')},{show(cell.cell, '04X')}"
    return f"{network(cell)},{place},{show(cell.code)},{show(cell.channel)}"


def smond(serving: Cell | None, neighbours: list[Cell]) -> Replies:
    cells = [serving or Cell(), *on_radio(neighbours, "GSM", 6), *[Cell()] * 6][:7]
    own, *listed = (f"{_gsm_identity(cell)},{-round(cell.dbm or 0)}" for cell in cells)
    return {"AT^SMOND": [f"^SMOND:{own},,,0,,,0,{','.join(listed)},{show(cells[0].ta)},20,99"]}


def smonc(serving: Cell | None, neighbours: list[Cell]) -> Replies:
    cells = [serving or Cell(), *on_radio(neighbours, "GSM", 6)]
    groups = [f"{_gsm_identity(cell)},{rxlev(cell)},30,30" for cell in cells]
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


def _huawei_cell(cell: Cell) -> str:
    channel, dbm = show(cell.channel), show(cell.dbm)
    identity, area = show(cell.cell, "X"), show(cell.area, "X")
    plmn = f"{network(cell)}," if cell.serving else ""
    if cell.radio == "GSM":
        rest = f",,{show(cell.ta)}" if cell.serving else ""
        return f"GSM,{plmn}1,{channel},{show(cell.code)},{identity},{area},{dbm}{rest}"
    if cell.radio == "UMTS":
        place = f"{identity},{area}," if cell.serving else ""
        return f"WCDMA,{plmn}{channel},{show(cell.code)},{place}{dbm},-5"
    code = show(cell.code, "X")
    if cell.serving:
        code = f"{'1,' if cell.radio == 'NR' else ''}{identity},{code},{area}"
    return f"{cell.radio or 'LTE'},{plmn}{channel},{code},{dbm},-10,-60"


def huawei(serving: Cell | None, neighbours: list[Cell]) -> Replies:
    listed = [_huawei_cell(cell) for cell in neighbours if not cell.serving] or ["NONE"]
    return {
        "AT^MONSC": [f"^MONSC: {_huawei_cell(serving) if serving else 'NONE'}"],
        "AT^MONNC": [f"^MONNC: {line}" for line in listed],
    }


def wavecom(serving: Cell | None, neighbours: list[Cell]) -> Replies:
    own = serving or Cell()
    listed = ",".join(
        f"{_gsm_identity(one)},{rxlev(one)}" for one in on_radio(neighbours, "GSM", 6)
    )
    return {
        "AT+CCED=0,1": [f"+CCED: {_gsm_identity(own)},{rxlev(own)},,,0,,,0"],
        "AT+CCED=0,2": [f"+CCED: {listed}"],
        "AT+CCED=0,4": [f"+CCED: {show(own.ta)}"],
    }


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
