"""Bytes to lines of plain ASCII, in bounded memory."""

import re

MAX_LINE_BYTES = 4096
# Stands for a byte that no modem sends, so that the field it fell into fails to parse.
NOISE = "\x7f"

_UNPRINTABLE = re.compile(b"[^ -~\t]")


def _decode(raw: bytes) -> str:
    if not _UNPRINTABLE.search(raw):
        return raw.decode()
    raw = raw.replace(b"\xef\xbb\xbf", b"").replace(b"\xc2\xa0", b" ").strip(b"\0")
    raw = raw.replace(b"\xe2\x80\x9c", b'"').replace(b"\xe2\x80\x9d", b'"')  # pasted from a page
    kept = bytearray()
    escape = 0  # 1 after ESC, 2 inside a terminal's control sequence
    for byte in raw:
        if escape == 2:
            escape = 0 if byte >= 0x40 else 2
        elif escape == 1 and byte == 0x5B:
            escape = 2
        else:
            if escape:
                kept.append(0x7F)
            escape = byte == 0x1B
            if byte == 8:
                kept = kept[:-1]
            elif not escape:
                kept.append(byte if 32 <= byte < 127 or byte == 9 else 0x7F)
    return bytes(kept).decode()


def _is_plain(data: bytes) -> bool:
    """Whole lines of ASCII, each ended by CR LF."""
    return data.endswith(b"\r\n") and not _UNPRINTABLE.search(data.replace(b"\r\n", b""))


class LineSplitter:
    """Ends a line at LF, CR or any run of CRs before an LF. An overlong line becomes NOISE."""

    def __init__(self, limit_bytes: int = MAX_LINE_BYTES) -> None:
        self._limit_bytes = limit_bytes
        self._partial = b""
        self._overlong = False
        self._after_cr = False
        self._feeds = 0
        self._lines = 0

    def feed(self, data: bytes) -> list[tuple[int, str]]:
        """The lines that `data` completes, each with its number as an editor shows it."""
        lines: list[tuple[int, str]] = []
        is_fresh = not (self._partial or self._overlong or self._after_cr)
        if is_fresh and len(data) <= self._limit_bytes and _is_plain(data):
            for text in data.decode().split("\r\n")[:-1]:  # as nearly every reply is
                self._lines += 1
                self._feeds += 1
                lines.append((self._feeds if self._feeds > 1 else self._lines, text))
            return lines
        for index, row in enumerate(data.split(b"\n")):
            if index:
                self._end(lines)
                self._after_cr = False
                self._feeds += 1
            for part, piece in enumerate(row.split(b"\r")):
                if part:
                    self._end(lines)
                    self._after_cr = True
                if piece:
                    self._extend(piece)
        return lines

    def flush(self) -> list[tuple[int, str]]:
        """The last line, if the input ended without ending it."""
        return self.feed(b"\r") if self._partial or self._overlong else []

    def _extend(self, piece: bytes) -> None:
        self._after_cr = False
        if self._overlong or len(self._partial) + len(piece) > self._limit_bytes:
            self._partial, self._overlong = b"", True
        else:
            self._partial += piece

    def _end(self, lines: list[tuple[int, str]]) -> None:
        if self._after_cr:
            return
        self._lines += 1
        number = self._feeds + 1 if self._feeds else self._lines
        lines.append((number, NOISE if self._overlong else _decode(self._partial)))
        self._partial, self._overlong = b"", False


class Tally:
    """What every parser tells about its input, beside the events."""

    def __init__(self) -> None:
        self.scans = 0
        self.garbled = 0
        self.garbled_lines: list[int] = []
        self.unread = 0  # lines or entries that tell of cells, in no known layout
        self.first_unread = 0, ""  # its line, and its prefix or type

    def _count_unread(self, line_number: int, name: str) -> None:
        if not self.unread:
            self.first_unread = line_number, name
        self.unread += 1

    def _count_garbled(self, line_number: int) -> None:
        self.garbled += 1
        if len(self.garbled_lines) < 5:
            self.garbled_lines.append(line_number)
