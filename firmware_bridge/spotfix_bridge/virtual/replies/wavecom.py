"""Wavecom's +CCED."""

from spotfix.events import Cell
from spotfix_bridge.virtual.replies.text import Replies, gsm_identity, on_radio, rxlev, show
from spotfix_bridge.virtual.replies.writer import ReplyWriter


def wavecom(serving: Cell | None, neighbours: list[Cell]) -> Replies:
    own = serving or Cell()
    listed = ",".join(f"{gsm_identity(one)},{rxlev(one)}" for one in on_radio(neighbours, "GSM", 6))
    return {
        "AT+CCED=0,1": [f"+CCED: {gsm_identity(own)},{rxlev(own)},,,0,,,0"],
        "AT+CCED=0,2": [f"+CCED: {listed}"],
        "AT+CCED=0,4": [f"+CCED: {show(own.ta)}"],
    }


WRITERS = {"wavecom": ReplyWriter("WAVECOM MODEM", ("GSM",), wavecom)}
