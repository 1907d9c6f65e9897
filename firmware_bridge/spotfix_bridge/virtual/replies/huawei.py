"""Huawei's ^MONSC, ^MONNC and ^HCSQ."""

from spotfix.events import Cell
from spotfix_bridge.virtual.replies.text import Replies, network, rsrp_index, show
from spotfix_bridge.virtual.replies.writer import CELLULAR, ReplyWriter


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


def stick(serving: Cell | None, neighbours: list[Cell]) -> Replies:
    if serving is None:
        return {"AT^HCSQ?": ['^HCSQ:"NOSERVICE"']}
    index = 255 if serving.dbm is None else min(max(round(serving.dbm) + 121, 0), 96)
    texts = {"GSM": f'"GSM",{index}', "UMTS": f'"WCDMA",60,{index},40'}
    text = texts.get(serving.radio or "", f'"LTE",60,{rsrp_index(serving)},150,20')
    return {"AT^HCSQ?": [f"^HCSQ:{text}"]}


WRITERS = {
    "huawei": ReplyWriter("Huawei ME909s", (*CELLULAR, "NR"), huawei),
    "huawei-stick": ReplyWriter("huawei E3372", CELLULAR, stick),
}
