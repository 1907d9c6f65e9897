"""The other direction: a scan as each family of modems would report it.

A speaker takes the serving cell (or None) and the neighbours, and returns the reply lines by
command. It prints what the real modem could and no more, with that modem's placeholders.
"""

from collections.abc import Callable
from dataclasses import dataclass

from spotfix.events import Cell
from spotfix_bridge.dialects import Dialect
from spotfix_bridge.virtual.replies import others, quectel, simcom, standard, ublox
from spotfix_bridge.virtual.replies.text import Replies


@dataclass(frozen=True)
class Speaker:
    model: str  # the answer to ATI
    radios: tuple[str, ...]
    speak: Callable[[Cell | None, list[Cell]], Replies]

    def replies(self, cells: list[Cell]) -> Replies:
        heard = [cell for cell in cells if cell.radio in self.radios or cell.radio is None]
        serving = next((cell for cell in heard if cell.serving), None)
        return self.speak(serving, [cell for cell in heard if cell is not serving])


_GSM = ("GSM",)
_CELLULAR = ("GSM", "UMTS", "LTE")

SPEAKERS = {
    "sim800": Speaker("SIM808 R14.18", _GSM, simcom.sim800),
    "sim7000": Speaker("SIM7000G R1529", ("GSM", "LTE", "NBIOT"), simcom.sim7000),
    "sim7600": Speaker("SIMCOM_SIM7600E", (*_CELLULAR, "NR"), simcom.sim7600),
    "quectel": Speaker("Quectel EC25", (*_CELLULAR, "NBIOT", "NR"), quectel.lte),
    "quectel-2g": Speaker("Quectel_M95", _GSM, quectel.gsm),
    "quectel-nb": Speaker("Quectel_BC66", ("NBIOT",), quectel.narrowband),
    "ublox-2g": Speaker("u-blox SARA-G350", _GSM, ublox.cged),
    "ublox": Speaker("u-blox LARA-R6", ("GSM", "LTE"), ublox.ucged),
    "ublox-3g": Speaker("u-blox SARA-U201", ("GSM", "UMTS"), ublox.ucellinfo),
    "telit": Speaker("Telit LE910", ("GSM", "LTE"), others.telit),
    "siemens": Speaker("SIEMENS MC55", _GSM, others.smond),
    "siemens-tc35": Speaker("SIEMENS TC35", _GSM, others.smonc),
    "cinterion": Speaker("Cinterion PLS8", _CELLULAR, others.smoni),
    "huawei": Speaker("Huawei ME909s", (*_CELLULAR, "NR"), others.huawei),
    "wavecom": Speaker("WAVECOM MODEM", _GSM, others.wavecom),
    "nordic": Speaker("Nordic nRF9160", ("LTE",), others.nordic),
    "generic": Speaker("Modem", (*_CELLULAR, "NBIOT"), standard.generic),
}


def find_speaker(dialect: Dialect) -> Speaker:
    if dialect.name == "wimax" and dialect.write is None:
        from spotfix_bridge.dialects.wimax import PROFILE as dialect
    write, poll = dialect.write, dialect.poll
    if write is None:
        return SPEAKERS[dialect.name]

    def speak(serving: Cell | None, neighbours: list[Cell]) -> Replies:
        if len(poll) == 1:
            return {poll[0]: write(([serving] if serving else []) + neighbours)}
        listed = write(neighbours) if neighbours else []
        return {poll[0]: write([serving] if serving else []), poll[-1]: listed}

    return Speaker(dialect.name.upper(), (dialect.radio,), speak)
