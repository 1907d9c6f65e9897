"""Events as the lines of a serial log."""

from spotfix.events import Event, Scan
from spotfix_bridge.dialects.families import find_dialect
from spotfix_bridge.nmea_out import motion_sentences
from spotfix_bridge.parsing.calendar import format_stamp
from spotfix_bridge.virtual.replies import find_speaker


def best_dialect(scan: Scan) -> str:
    """The dialect that loses least of a scan."""
    serving = next((cell for cell in scan.cells if cell.serving), None)
    radio = serving.radio if serving else scan.cells[0].radio if scan.cells else "GSM"
    if radio == "LTE" and serving and serving.ta is not None:
        return "nordic"
    return {"GSM": "sim800", "WIMAX": "wimax", None: "generic"}.get(radio, "quectel")


def log_text(event: Event, dialect: str = "sim800") -> str:
    """One event as stamped lines; a scan is a whole poll, with its commands."""
    if isinstance(event, Scan):
        lines = []
        for command, reply in find_speaker(find_dialect(dialect)).replies(event.cells).items():
            asked = [command, "OK", "AT#MONI"] if command.startswith("AT#MONI=") else [command]
            lines += [*asked, *reply, "OK"]
    else:
        lines = motion_sentences(event)
    stamp = format_stamp(event.time_ms)
    return "".join(f"{stamp}{line}\r\n" for line in lines)
