"""Events as the lines of a serial log."""

from spotfix.events import Event, Scan
from spotfix_bridge.dialects.dialect import Dialect, find_dialect
from spotfix_bridge.nmea_out import motion_sentences
from spotfix_bridge.parsing.calendar import format_stamp
from spotfix_bridge.virtual.replies import find_writer, standard


def best_dialect(scan: Scan) -> str:
    """The dialect that loses least of a scan."""
    serving = next((cell for cell in scan.cells if cell.serving), None)
    radio = serving.radio if serving else scan.cells[0].radio if scan.cells else "GSM"
    if radio == "LTE" and serving and serving.ta is not None:
        return "nordic"
    return {"GSM": "sim800", "WIMAX": "wimax", None: "generic"}.get(radio, "quectel")


def _poll_lines(scan: Scan, dialect: Dialect) -> list[str]:
    writer, lines = find_writer(dialect), []
    replies = writer.replies(scan.cells)
    serving = next((cell for cell in scan.cells if cell.serving), None)
    asides = dialect.more.get(serving.radio or "" if serving else "") or dialect.more.get("", ())
    for command, reply in standard.generic(serving, []).items():
        if command in asides:
            replies.setdefault(command, reply)
    for command, reply in replies.items():
        asked = [command, "OK", writer.selected_by] if writer.selects(command) else [command]
        lines += [*asked, *reply, "OK"]
    return lines


def log_text(event: Event, dialect: str = "sim800") -> str:
    """One event as stamped lines; a scan is a whole poll, with its commands."""
    if isinstance(event, Scan):
        lines = _poll_lines(event, find_dialect(dialect))
    else:
        lines = motion_sentences(event)
    stamp = format_stamp(event.time_ms)
    return "".join(f"{stamp}{line}\r\n" for line in lines)
