"""Ichnaea's geosubmit JSON, version 2, as stumbling apps upload it.

{"items": [{"timestamp": 1714564800000, "position": {"latitude": 48.1, "longitude": 11.5},
            "cellTowers": [{"radioType": "lte", "cellId": 1234567, "signalStrength": -91}]}]}

A bare list of reports, one report per line, and several uploads in one file are read too.
"""

import json
import re
from collections.abc import Iterator

from spotfix import Cell, Event
from spotfix_tools.inputs import values
from spotfix_tools.inputs.apps import phones
from spotfix_tools.inputs.options import ReadOptions
from spotfix_tools.inputs.scan_order import Reading, in_order
from spotfix_tools.inputs.source import Source
from spotfix_tools.inputs.times import Clock

SIGNATURE = re.compile(r'"(?:items|cellTowers|position)"\s*:', re.IGNORECASE)
_FRAME = re.compile(r'(?:[\s,\[\]}]+|\{\s*"items"\s*:\s*\[)*', re.IGNORECASE)
_MAX_REPORT_CHARS = 4 << 20


def read(source: Source, options: ReadOptions) -> Iterator[Event]:
    source.skips_items = True
    clock = Clock(options.date_order)
    readings = []
    for number, report in enumerate(_reports(source), 1):
        try:
            readings.append(_parse(_fields(report), clock, number))
        except values.BadValue as bad:
            source.skip(number, bad.cause, bad.text)
        except values.LostValue as lost:
            raise source.error(f"item {number}: {lost}") from None
    if not readings and source.skipped_rows:
        raise source.error(f"no item could be read: {'; '.join(source.describe_skipped())}.")
    return in_order(source, phones.by_time(readings), stamps_repeat=True)


def _reports(source: Source) -> Iterator[object]:
    """Decode one report at a time, as most of a large file is Wi-Fi that need not be held."""
    # Numbers stay text, to be judged by the same rules as a table's.
    decoder = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=str)
    chunks = source.chunks()
    text, at, line = "", 0, 1
    while True:
        frame = _FRAME.match(text, at)
        at = frame.end() if frame else at
        try:
            report, at = decoder.raw_decode(text, at)
        except RecursionError:
            raise source.error("the JSON is nested too deeply to be geosubmit.") from None
        except json.JSONDecodeError as error:
            # More text can mend only an error in the last value read.
            unfinished = error.msg.startswith("Unterminated") or len(text) - error.pos < 16
            if unfinished and len(text) - at >= _MAX_REPORT_CHARS:
                raise source.error(
                    f"a JSON report is too large: over {_MAX_REPORT_CHARS >> 20} MiB. Split the "
                    'file, or make "items" its first key, so that it is read a report at a time.',
                    line + text.count("\n", 0, at),
                ) from None
            if len(text) - at < _MAX_REPORT_CHARS and (chunk := next(chunks, None)) is not None:
                line += text.count("\n", 0, at)
                text, at = text[at:] + chunk, 0
            elif at == len(text):
                return
            else:
                raise source.error(
                    f"the JSON is damaged or cut short ({error.msg}). Export it again.",
                    line + error.lineno - 1,
                ) from None
        else:
            items = _fields(report).get("items")  # behind other keys
            yield from items if isinstance(items, list) else [report]


def _fields(value: object) -> dict[str, object]:
    return {key.lower(): item for key, item in value.items()} if isinstance(value, dict) else {}


def _text(fields: dict[str, object], key: str) -> str:
    value = fields.get(key.lower())
    if isinstance(value, list | dict):
        raise values.BadValue(f"{key} is not a single value")
    return "" if value is None else str(value)


def _age_ms(fields: dict[str, object]) -> float:
    return values.number(_text(fields, "age"), "age") or 0


def _parse(report: dict[str, object], clock: Clock, number: int) -> Reading:
    listed = report.get("celltowers")
    if not isinstance(listed, list) or not listed:
        raise values.BadValue("it has no cellTowers, only Wi-Fi or Bluetooth")
    towers = [_fields(tower) for tower in listed]
    time_ms = clock.parse(_text(report, "timestamp"))
    place = _fields(report.get("position"))
    gps = None
    fresh = phones.is_fresh(_age_ms(place) - min(map(_age_ms, towers)))
    if fresh and _text(place, "source").lower() != "network":
        lat, lon, accuracy, speed, heading = (
            _text(place, key) for key in ("latitude", "longitude", "accuracy", "speed", "heading")
        )
        gps = phones.position(time_ms, lat, lon, accuracy, values.number(speed, "speed"), heading)
    if not any(_text(tower, "serving") for tower in towers):
        towers[0]["serving"] = "1"
    # Oldest first, so that the freshest report of a cell is the one kept.
    cells = map(_cell, sorted(towers, key=_age_ms, reverse=True))
    heard = phones.distinct(cell for cell in cells if cell)
    return Reading(time_ms, gps, sorted(heard, key=lambda cell: not cell.serving), number)


def _cell(tower: dict[str, object]) -> Cell | None:
    radio = values.radio(_text(tower, "radioType"))
    return phones.cell(
        radio,
        mcc=_text(tower, "mobileCountryCode") or _text(tower, "mobileCountryCodeStr"),
        mnc=_text(tower, "mobileNetworkCode") or _text(tower, "mobileNetworkCodeStr"),
        area=_text(tower, "locationAreaCode"),
        cell_id=values.integer(_text(tower, "cellId"), "cellId"),
        channel=_text(tower, "arfcn"),
        code=_text(tower, "primaryScramblingCode"),
        dbm=phones.level_dbm(radio, _text(tower, "signalStrength"), _text(tower, "asu")),
        ta=_text(tower, "timingAdvance"),
        serving=bool(values.flag(_text(tower, "serving"), "serving")),
    )
