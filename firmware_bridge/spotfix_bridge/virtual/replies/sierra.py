"""Sierra's !LTEINFO and !GSTATUS."""

from spotfix.events import Cell
from spotfix_bridge.virtual.replies.text import Replies, network, on_radio, show
from spotfix_bridge.virtual.replies.writer import ReplyWriter

_COLUMNS = "PCI  RSRQ   RSRP   RSSI RXLV"


def _measures(cell: Cell) -> str:
    level = "--" if cell.dbm is None else f"{cell.dbm:.1f}"
    return f"{show(cell.code, unknown='--'):>3} -10.0 {level:>6}  -60.0 --"


def _tables(serving: Cell, neighbours: list[Cell]) -> list[str]:
    channel, area = show(serving.channel, unknown="--"), show(serving.area, unknown="--")
    place = f"{network(serving, '  ', '--- --')} {area:>5} {show(serving.cell, '08X', '--')}"
    same = [cell for cell in neighbours if cell.channel in (serving.channel, None)]
    return [
        "!LTEINFO: ",
        f"Serving:   EARFCN MCC MNC   TAC      CID Bd D U SNR {_COLUMNS}",
        f"{channel:>17} {place}  3 5 5  10 {_measures(serving)}",
        "",
        f"{'IntraFreq:':<52}{_COLUMNS}",
        *(" " * 52 + _measures(cell) for cell in [serving, *same]),
        "",
        f"InterFreq: EARFCN ThresholdLow ThresholdHi Priority {_COLUMNS}",
        *(
            f"{cell.channel:>17}{0:>13}{0:>12}{0:>9} {_measures(cell)}"
            for cell in neighbours
            if cell not in same
        ),
    ]


def _status(cell: Cell | None) -> list[str]:
    mode = "No Service" if cell is None else "NR5G" if cell.radio == "NR" else "LTE"
    lines = ["!GSTATUS: ", "Current Time:  670\t\tTemperature: 40"]
    lines.append(f"System mode:   {mode}\tPS state:    Attached")
    if cell is None:
        return lines
    channel, level = show(cell.channel, unknown="---"), show(cell.dbm, unknown="---")
    area = f"{cell.area or 0:04X} ({cell.area or 0})"
    identity = f"{cell.cell or 0:08X} ({cell.cell or 0})"
    if mode == "NR5G":
        return [
            *lines,
            f"NR5G TAC:        {area}\tNR5G Cell ID:    {identity}",
            f"NR5G MCC-MNC:    {network(cell, '-', '---')}",
            f"NR5G Rx chan:    {channel}",
            f"NR5G RSRP (dBm): {level}\tNR5G RSRQ (dB):  -10",
        ]
    return [
        *lines,
        f"LTE Rx chan:   {channel}\t\tLTE Tx chan: 19300",
        f"PCC RxM RSSI:  -60\t\tRSRP (dBm):  {level}",
        "PCC RxD RSSI:  -95\t\tRSRP (dBm):  -135",
        f"Tx Power:      --\t\tTAC:         {area}",
        f"RSRQ (dB):     -10.0\t\tCell ID:     {identity}",
    ]


def sierra(serving: Cell | None, neighbours: list[Cell]) -> Replies:
    tables = ["!LTEINFO: Not Available"]
    if serving and serving.radio != "NR":
        tables = _tables(serving, on_radio(neighbours, "LTE"))
    return {"AT!LTEINFO?": tables, "AT!GSTATUS?": _status(serving)}


WRITERS = {"sierra": ReplyWriter("Sierra Wireless EM9191", ("LTE", "NR"), sierra)}
