"""A file or standard input as a stream of text: unpacked, decoded and bounded."""

import codecs
import io
import itertools
import os
import select
import stat
import sys
import zlib
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import BinaryIO

from spotfix import SpotfixError

MAX_LINE_CHARS = 1 << 18
# Real logs shrink 5 to 60 times. The ratio is judged only past a size that is harmless anyway.
MAX_PACKING_RATIO = 150
_HARMLESS_BYTES = 4 << 20
_CHUNK_BYTES = 1 << 16
_SNIFF_BYTES = 8
_MAX_PEEK_CHARS = 1 << 20
_LINES_NAMED = 5
_MAX_CAUSES = 8

_ZIP_MAGIC = b"PK\x03\x04"
_NOT_AN_EXPORT = "a zip archive or a workbook; unpack it, or save the sheet as CSV"
_EXPORTED_CELLS = "cells.csv"  # in NeoStumbler's archive
_MAX_PIPED_ZIP_BYTES = 64 << 20

_NOT_TEXT = (
    (_ZIP_MAGIC, _NOT_AN_EXPORT),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook; save the sheet as CSV"),
    (b"SQLite f", "a database; export it as CSV"),
    (b"BZh91AY&", "packed with bzip2; unpack it first"),
    (b"\xfd7zXZ", "packed with xz; unpack it first"),
    (b"\x28\xb5\x2f\xfd", "packed with zstd; unpack it first"),
    (b"\x1f\x8b\x08", "gzipped twice; unpack it first"),
)
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class NotText(SpotfixError):
    """The file is an archive, a workbook or the like."""


class Source:
    """One input, read once. Use it in a `with`.

    `notes` gains a line for each kind of row that was skipped, when the source is closed.
    `on_bytes` is told the size of each piece read, for a progress bar. Of a ZIP archive, `member`
    is read, or else an app's export of cells.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        encoding: str | None = None,
        notes: list[str] | None = None,
        on_bytes: Callable[[int], None] | None = None,
        *,
        member: str | None = None,
    ) -> None:
        path = os.fspath(path)
        self.name = "standard input" if path == "-" else path
        self.name += f" ({member})" if member else ""
        self._member = member
        self.notes = [] if notes is None else notes
        self.skipped_rows = 0
        self.skips_items = False  # JSON may be one long line, so its items are numbered instead
        self.ends_mid_line = False
        self._causes: dict[str, tuple[int, list[int], str]] = {}
        self._peeked: list[str] = []
        try:
            descriptor = sys.stdin.fileno() if path == "-" and sys.stdin else None
            self._file = io.FileIO(path if descriptor is None else descriptor, closefd=path != "-")
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or error
            raise self.error(f"cannot read it: {cause}. Check the path.") from None
        # A pipe may be live, so its reader must not wait for rows that it does not need.
        self.is_live = not stat.S_ISREG(os.fstat(self._file.fileno()).st_mode)
        self._text = self._decode(self._unpack(self._read(on_bytes)), encoding)

    def __enter__(self) -> "Source":
        return self

    def __exit__(self, *exception: object) -> None:
        self._text.close()
        self._file.close()
        self.notes += [f"{self.name}: {cause}" for cause in self.describe_skipped()]

    def error(self, message: str, line: int | None = None) -> SpotfixError:
        return SpotfixError(f"{self.name}{f', line {line}' if line else ''}: {message}")

    def note(self, message: str) -> None:
        self.notes.append(f"{self.name}: {message}")

    def skip(self, line: int, cause: str, example: str = "") -> None:
        """Count a row that is left out. Rows with the same `cause` share a note."""
        self.skipped_rows += 1
        if cause not in self._causes and len(self._causes) >= _MAX_CAUSES:
            cause, example = "other faults", ""
        count, lines, example = self._causes.get(cause, (0, [], example))
        self._causes[cause] = count + 1, [*lines, line][:_LINES_NAMED], example

    def describe_skipped(self) -> list[str]:
        described = []
        for cause, (count, lines, example) in self._causes.items():
            plural = "s" if count > 1 else ""
            numbers = ", ".join(map(str, lines)) + (", ..." if count > len(lines) else "")
            shown = f" ({example[:40]!r})" if example else ""
            unit, place = ("item", "number") if self.skips_items else ("row", "line")
            where = f"{place}{plural} {numbers}"
            described.append(f"skipped {count} {unit}{plural} ({where}): {cause}{shown}")
        return described

    def peek_lines(self) -> Iterator[str]:
        """The first lines, which `chunks` and `lines` will give again."""
        return self._split(self._peek_chunks(), peeking=True)

    def peek_text(self, at_least: int) -> str:
        """The start of the text without leading space, which need not hold a whole line."""
        text = ""
        for chunk in self._peek_chunks():
            text = (text + chunk).lstrip()
            if len(text) >= at_least:
                break
        return text

    def chunks(self) -> Iterator[str]:
        """The whole text, in pieces as they arrive."""
        return itertools.chain(["".join(self._peeked)], self._text)

    def lines(self) -> Iterator[str]:
        """Every line, without its ending. One that is too long is counted and given as empty."""
        return self._split(self.chunks(), peeking=False)

    def stays_quiet(self, wait_s: float) -> bool:
        """Whether a pipe brings nothing more for that long."""
        try:
            return self.is_live and not select.select([self._file], [], [], wait_s)[0]
        except OSError:  # Windows cannot wait on a pipe
            return False

    def _peek_chunks(self) -> Iterator[str]:
        size = 0
        for index in itertools.count():
            if index == len(self._peeked):
                chunk = next(self._text, None) if size < _MAX_PEEK_CHARS else None
                if chunk is None:
                    return
                self._peeked.append(chunk)
            size += len(self._peeked[index])
            yield self._peeked[index]

    def _split(self, chunks: Iterable[str], peeking: bool) -> Iterator[str]:
        newlines = io.IncrementalNewlineDecoder(None, translate=True)
        rest, count, too_long = "", 0, False
        for chunk in chunks:
            *lines, rest = (rest + newlines.decode(chunk)).split("\n")
            if too_long and lines:
                lines[0], too_long = "", False
            count += len(lines)
            yield from lines
            if len(rest) > MAX_LINE_CHARS:
                if not too_long and not peeking:
                    self.skip(count + 1, f"it is longer than {MAX_LINE_CHARS >> 10} KiB")
                rest, too_long = "", True
        if rest and not too_long:
            self.ends_mid_line = not peeking and not newlines.decode("", final=True)
            yield rest

    def _read(self, on_bytes: Callable[[int], None] | None) -> Iterator[bytes]:
        try:
            while chunk := self._file.read(_CHUNK_BYTES):
                if on_bytes:
                    on_bytes(len(chunk))
                yield chunk
        except OSError as error:
            raise self.error(f"cannot read it: {error.strerror}.") from None

    def _unpack(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        head = _take(chunks, _SNIFF_BYTES)
        chunks = itertools.chain([head], chunks)
        if head.startswith(_ZIP_MAGIC):
            yield from self._unzip(chunks)
        elif head.startswith(b"\x1f\x8b\x08"):
            yield from self._unless_a_bomb(self._inflate(chunks), "gzip")
        else:
            yield from chunks

    def _unzip(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        from spotfix_tools.inputs import zips

        file: BinaryIO = self._file
        if self.is_live:  # an archive's index is at its end
            file, self.is_live = io.BytesIO(_take(chunks, _MAX_PIPED_ZIP_BYTES)), False
            if next(chunks, None):
                raise self.error("the zip archive is too large for a pipe. Give it as a file.")
        try:
            names = zips.names(file)
        except zips.BadZip as bad:
            raise NotText(f"{self.name}: {bad}") from None
        wanted = [name for name in names if name == self._member] or [
            name for name in names if not self._member and is_exported_cells(name)
        ]
        if len(wanted) != 1:
            raise NotText(f"{self.name}: it is {_NOT_AN_EXPORT}.")
        try:
            yield from self._unless_a_bomb(zips.read(file, wanted[0]), "zip")
        except zips.BadZip as bad:
            raise self.error(str(bad)) from None

    def _inflate(self, chunks: Iterator[bytes]) -> Iterator[tuple[bytes, int]]:
        inflater = zlib.decompressobj(wbits=31)
        packed = 0
        for chunk in chunks:
            while chunk := chunk.lstrip(b"\0") if inflater.eof else chunk:
                if inflater.eof:  # `cat a.gz b.gz` is a gzip file too
                    inflater = zlib.decompressobj(wbits=31)
                try:
                    data = inflater.decompress(chunk, _CHUNK_BYTES)
                except zlib.error:
                    raise self.error("the gzip data is damaged. Copy the file again.") from None
                rest = inflater.unused_data if inflater.eof else inflater.unconsumed_tail
                packed += len(chunk) - len(rest)
                chunk = rest
                yield data, packed
        if not inflater.eof:
            raise self.error(
                "the gzip file is cut short. Copy it again, or keep what is left with zcat."
            )

    def _unless_a_bomb(self, pieces: Iterator[tuple[bytes, int]], kind: str) -> Iterator[bytes]:
        """`pieces` are unpacked data, each with the count of packed bytes used so far."""
        unpacked, held = 0, b""
        for data, packed in pieces:
            unpacked += len(data)
            if unpacked > max(_HARMLESS_BYTES, packed * MAX_PACKING_RATIO):
                raise self.error(
                    f"it unpacks to over {MAX_PACKING_RATIO} times its size, like a {kind} bomb. "
                    "If you trust it, unpack it first."
                )
            held += data
            # What may prove a bomb is held back, as parsing it takes far longer than unpacking.
            if unpacked <= packed * MAX_PACKING_RATIO:
                yield held
                held = b""
        yield from (held[at : at + _CHUNK_BYTES] for at in range(0, len(held), _CHUNK_BYTES))

    def _decode(self, chunks: Iterator[bytes], encoding: str | None) -> Generator[str, None, None]:
        head = _take(chunks, _SNIFF_BYTES)
        for magic, remedy in _NOT_TEXT:
            if head.startswith(magic):
                raise NotText(f"{self.name}: it is {remedy}.")
        encoding = encoding or _guess_encoding(head)
        try:
            b"x".decode(encoding, "replace")  # refuses codecs that are not text encodings
            errors = "spotfix-code-page" if encoding == "utf-8" else "replace"
            decoder = codecs.getincrementaldecoder(encoding)(errors)
            for chunk in itertools.chain([head], chunks):
                # Files that were joined with `cat` have a byte-order mark at each seam.
                if text := decoder.decode(chunk).replace("\ufeff", ""):
                    yield text
            if text := decoder.decode(b"", final=True):
                yield text
        except (LookupError, UnicodeError):
            raise self.error(
                f"cannot read it as {encoding!r}. Give --encoding a name such as cp1252."
            ) from None


def is_exported_cells(member: str) -> bool:
    return member.split("/")[-1] == _EXPORTED_CELLS


def zip_members(path: str | os.PathLike[str]) -> list[str]:
    """The names to give `Source` as `member`; none unless `path` is a sound ZIP archive."""
    if not os.path.isfile(path):
        return []
    from spotfix_tools.inputs import zips

    try:
        with open(path, "rb") as file:
            return zips.names(file) if file.read(4) == _ZIP_MAGIC else []
    except (OSError, zips.BadZip):
        return []


def _take(chunks: Iterator[bytes], at_least: int) -> bytes:
    head = bytearray()
    for chunk in chunks:
        head += chunk
        if len(head) >= at_least:
            break
    return bytes(head)


def _guess_encoding(head: bytes) -> str:
    # Noise on a serial line can look like a mark, but wide text with digits in it has NULs too.
    if b"\0" in head:
        for mark, encoding in _BYTE_ORDER_MARKS:
            if head.startswith(mark):
                return encoding
    pairs = len(head[:512]) // 2
    even, odd = head[:512:2].count(0), head[1:512:2].count(0)
    if max(even, odd) > 0.7 * pairs and min(even, odd) < 0.1 * pairs:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def _as_code_page(error: UnicodeError) -> tuple[str, int]:
    """Every field that is read is ASCII, so it does not matter which code page the rest is in."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("spotfix-code-page", _as_code_page)
