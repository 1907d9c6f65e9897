"""Serial logs and Termux streams: a thin shell around the bridge's parsers.

They are imported when needed, so that reading a table does not load every modem dialect.
"""

import time
from collections.abc import Iterator
from typing import TYPE_CHECKING

from spotfix import Event, SpotfixError
from spotfix_tools.inputs.options import ReadOptions
from spotfix_tools.inputs.source import Source

if TYPE_CHECKING:
    from spotfix_bridge.parser import LogParser
    from spotfix_bridge.parsing.termux import TermuxParser

_QUIET_S = 0.3
_BLOCK_CHARS = 4096
_REMEDY = "describe the layout with --profile FILE."


def is_log(text: str) -> bool:
    from spotfix_bridge.parser import looks_like_log

    return looks_like_log(text.encode(errors="replace"))


def is_termux(text: str) -> bool:
    from spotfix_bridge.parsing.termux import looks_like_termux

    return looks_like_termux(text.encode(errors="replace"))


def read(source: Source, options: ReadOptions) -> Iterator[Event]:
    from spotfix_bridge.parser import LogParser

    profile = None
    if options.profile:
        from spotfix_bridge.parsing.profile import load_profile

        profile = load_profile(options.profile)
    interval_ms = round(options.interval_s * 1000)
    parser = LogParser(interval_ms, profile=profile, date_order=options.date_order)
    return _parse(source, parser, True)


def read_termux(source: Source, options: ReadOptions) -> Iterator[Event]:
    from spotfix_bridge.parsing.termux import TermuxParser

    # Termux's JSON has no time, so a live stream takes the host's.
    now_ms = (lambda: int(time.time() * 1000)) if source.is_live else None
    return _parse(source, TermuxParser(round(options.interval_s * 1000), now_ms=now_ms), False)


def _parse(
    source: Source, parser: "LogParser | TermuxParser", is_modem_log: bool
) -> Iterator[Event]:
    def events_of(chunk: str | None) -> list[Event]:
        try:
            return parser.flush() if chunk is None else parser.feed(chunk.encode(errors="replace"))
        except SpotfixError as error:
            raise source.error(str(error)) from None

    try:
        for chunk in source.chunks():
            yield from events_of(chunk)
            # A live writer sends a few whole lines and pauses. A file's copier that stalls stops
            # at the end of a block, which may be the middle of a scan.
            if len(chunk) < _BLOCK_CHARS and chunk.endswith("\n") and source.stays_quiet(_QUIET_S):
                yield from parser.end_scan()
        yield from events_of(None)
    finally:
        if parser.garbled:
            is_common = is_modem_log and parser.garbled >= parser.scans / 2
            lines = ", ".join(map(str, parser.garbled_lines))
            more = ", ..." if parser.garbled > len(parser.garbled_lines) else ""
            plural = "s" if parser.garbled > 1 else ""
            source.notes.append(
                f"{source.name}: skipped {parser.garbled} garbled line{plural} "
                f"(line{plural} {lines}{more})"
                + (f". If its modem always prints so, {_REMEDY}" if is_common else "")
            )
        if parser.unread and not is_modem_log:
            number, name = parser.first_unread
            source.notes.append(
                f"{source.name}: skipped {parser.unread} cell{'s' * (parser.unread > 1)} whose "
                f"type is not gsm, wcdma, lte or nr; the first has {repr(name) if name else 'none'}"
                f", in the list at line {number}."
            )
        elif parser.unread:
            number, prefix = parser.first_unread
            others = f", as do {parser.unread - 1} more" if parser.unread > 1 else ""
            source.notes.append(
                f"{source.name}: line {number}{f' ({prefix})' if prefix else ''} looks like a cell "
                f"report that Spotfix cannot read{others}. The scans lack what it tells, and may "
                f"have a rougher level in its place; {_REMEDY}"
            )
