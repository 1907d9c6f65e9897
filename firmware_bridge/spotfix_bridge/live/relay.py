"""Decides what NMEA clients get: GPS whole while it is believed, and otherwise our own fix."""

from spotfix.fix import Fix
from spotfix_bridge.live.session import Batch
from spotfix_bridge.nmea_out import encode_fix
from spotfix_bridge.parsing.nmea import read_date, read_time
from spotfix_bridge.parsing.readings import Gnss

# These say nothing of the position, so they always pass.
_SKY = ("GSV", "TXT")
_RECEIVER_LASTS_MS = 2000


def _has_fix(kind: str, sentence: str) -> bool | None:
    """Whether the sentence holds a measured position; None if its kind does not tell."""
    fields = sentence.partition("*")[0].split(",") + [""] * 12
    if kind == "RMC":
        return fields[2] == "A" and fields[12] not in ("E", "N", "M")
    if kind == "GGA":
        return fields[6] not in ("", "0", "6", "7")
    return None


class Relay:
    """A receiver's sentences pass unchanged, at its own rate. Our fixes then carry on its time."""

    def __init__(self) -> None:
        self._receiver_has_fix = True
        self._passed_ms: int | None = None
        self._ahead_ms = 0  # the receiver's clock, of ours
        self._quality: Gnss | None = None  # of the modem's own receiver

    def text(self, batch: Batch, fixes: list[Fix], latest: Fix) -> str:
        """`fixes` are the batch's. `latest` is the tracker's word on its last event."""
        text = "".join([f"{one}\r\n" for one in batch.sentences if self._passes(one, latest)])
        if batch.gnss and batch.gnss.gps:
            self._quality = batch.gnss
        for fix in fixes:
            if not self._is_covered(fix):
                told = Fix(*[getattr(fix, name) for name in Fix.FIELDS])
                told.time_ms += self._ahead_ms
                text += encode_fix(told, self._quality)
        return text

    def _is_covered(self, fix: Fix) -> bool:
        if self._passed_ms is None or fix.source != "gps":
            return False
        return abs(fix.time_ms - self._passed_ms) <= _RECEIVER_LASTS_MS

    def _passes(self, sentence: str, latest: Fix) -> bool:
        kind = sentence[3:6]
        if kind in _SKY or sentence.startswith("$P"):
            return kind in _SKY
        if (has_fix := _has_fix(kind, sentence)) is not None:
            self._receiver_has_fix = has_fix
        if not (self._receiver_has_fix and latest.source == "gps"):
            return False
        self._passed_ms, self._quality = latest.time_ms, None
        if kind == "RMC":
            self._follow_clock(sentence.split(","), latest.time_ms)
        return True

    def _follow_clock(self, fields: list[str], time_ms: int) -> None:
        try:
            date_ms, day_ms = read_date(fields[9]), read_time(fields[1])
        except (ValueError, IndexError):
            return
        if date_ms is not None and day_ms is not None:
            self._ahead_ms = date_ms + day_ms - time_ms
