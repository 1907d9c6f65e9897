"""What Android apps' exports have in common: placeholder ids, ASU levels and GPS quality."""

from collections.abc import Iterable, Iterator

from spotfix import Cell, Gps, Scan
from spotfix_tools.inputs import values
from spotfix_tools.inputs.scan_order import Reading

# Android's accuracy is the radius that holds 68%; of a round Gaussian error, this holds 95%.
_TO_95_PERCENT = 1.62
# A position this vague came from the network, not from satellites.
_VAGUEST_GPS_M = 150
# A position taken this long before or after the cells says little about where they were heard.
_STALE_MS = 30_000
_LAST_CODE = {"GSM": 63, "UMTS": 511, "LTE": 503, "NBIOT": 503, "NR": 1007}
# radio: (dBm at 0 ASU, dB per ASU, highest ASU)
_ASU = {"GSM": (-113, 2, 31), "UMTS": (-116, 1, 91), "LTE": (-140, 1, 97), "NR": (-140, 1, 97)}


def first_known(*texts: str) -> str:
    return next(
        (text for text in texts if text and values.number(text, "an id or level") is not None), ""
    )


def cell(
    radio: str | None,
    *,
    mcc: str,
    mnc: str,
    area: str,
    cell_id: int | None,
    channel: str,
    code: str,
    dbm: float | None,
    ta: str = "",
    serving: bool = False,
) -> Cell | None:
    """A cell without the zeros and all-ones that phones write for unknown; None if none is left."""
    found = Cell(
        radio,
        _up_to(999, values.integer(mcc, "mcc")) or None,
        _up_to(999, values.integer(mnc, "mnc")),
        _up_to(0xFFFFFE, values.integer(area, "area")) or None,
        cell_id or None,
        _up_to(1023 if radio == "GSM" else 3_279_165, values.integer(channel, "channel")),
        _up_to(_LAST_CODE.get(radio or "", 1007), values.integer(code, "code")),
        dbm,
        _up_to(219 if radio == "GSM" else 3846, values.integer(ta, "ta")) if serving else None,
        serving,
    )
    if found.mcc is None:
        found.mnc = None
    if found.area == 0xFFFF:
        found.area = None
    if found.cell == 0xFFFFFFF or (found.cell == 0xFFFF and radio in ("GSM", None)):
        found.cell = None
    if radio == "UMTS":  # it has no timing advance; the last LTE value lingers
        found.ta = None
    # With no service, the serving cell is all zeros. A bare channel is one searched, not heard.
    no_service = serving and not found.code and not found.channel
    return None if found.cell is None and (found.code is None or no_service) else found


def _up_to(highest: int, value: int | None) -> int | None:
    return value if value is None or value <= highest else None


def level_dbm(radio: str | None, signal: str, asu: str = "") -> float | None:
    """`signal` if it is in dBm, or else from Android's arbitrary strength units."""
    level = values.number(signal, "the level")
    if level is not None and level < 0:
        return level
    units = level or values.number(asu, "asu")
    zero_dbm, step_db, highest = _ASU.get(radio or "GSM", _ASU["LTE"])
    return zero_dbm + step_db * units if units is not None and 0 <= units <= highest else None


def position(
    time_ms: int, lat: str, lon: str, accuracy: str, speed_mps: float | None, heading: str = ""
) -> Gps | None:
    gps = values.position(time_ms, lat, lon)
    accuracy_m = values.number(accuracy, "accuracy") or 0
    if gps is None or accuracy_m > _VAGUEST_GPS_M:
        return None
    if accuracy_m > 0:
        gps.accuracy_m = accuracy_m * _TO_95_PERCENT
    # A speed or bearing that the phone lacks is written as 0.
    if speed_mps is not None and 0 < speed_mps < 1000:
        gps.speed_mps = speed_mps
        heading_deg = values.number(heading, "heading") or 0
        gps.heading_deg = heading_deg if 0 < heading_deg < 360 else None
    return gps


def is_fresh(position_age_ms: float) -> bool:
    return abs(position_age_ms) <= _STALE_MS


def distinct(cells: Iterable[Cell]) -> list[Cell]:
    """The last report of each cell."""
    return list({(c.radio, c.area, c.cell, c.channel, c.code): c for c in cells}.values())


def by_time(readings: Iterable[Reading]) -> Iterator[Reading]:
    """An export is a dump of a database, in any order."""
    return iter(sorted(readings, key=lambda reading: reading.time_ms))


def scans_by_time(rows: Iterable[Reading]) -> Iterator[Reading]:
    """Join rows that do not say which cell serves. Of a cell's rows in a scan, the first is kept.

    Android lists the serving cell first, and gives a neighbour's id only on GSM.
    """
    scans: dict[int, Reading] = {}
    for row in rows:
        if (scan := scans.setdefault(row.time_ms, row)) is not row:
            scan.cells.extend(row.cells)
    for scan in by_time(scans.values()):
        firsts: dict[tuple[object, ...], Cell] = {}
        for c in scan.cells:
            c.serving = c.cell is not None
            firsts.setdefault((c.radio, c.area, c.cell, c.channel, c.code), c)
        yield with_one_serving(scan._replace(cells=list(firsts.values())))


def with_one_serving(scan: Reading) -> Reading:
    """A second SIM's cell, or an added carrier, counts as a neighbour."""
    cells = distinct(scan.cells)
    for other in [cell for cell in cells if cell.serving][1:]:
        other.serving, other.ta = False, None
    return scan._replace(cells=Scan(scan.time_ms, cells).cells)
