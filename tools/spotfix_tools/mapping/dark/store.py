"""The `DARK` section of a map: its passes, kept so that `learn` can improve on them."""

import struct
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spotfix import SpotfixError
from spotfix.events import RADIOS
from spotfix_tools.mapping.dark.passes import Means, Pass, Placement
from spotfix_tools.mapping.survey.logs import Key, Readings

_VERSION = 1
_COUNTS = struct.Struct("<5I")
_MOST_BYTES = 1 << 30
_UNKNOWN = -1


def _columns(table: NDArray[Any], kind: str) -> bytes:
    """Each column as the differences between its rows, byte by byte, which packs well."""
    steps = np.diff(
        np.rint(table).astype(kind) if table.dtype.kind == "f" else table,
        axis=0,
        prepend=np.zeros((1, table.shape[1]), kind),
    )
    return steps.astype(kind).view(np.uint8).T.tobytes()


def pack(passes: list[Pass], keys: list[Key]) -> bytes:
    if not passes:
        return b""
    readings = Readings.join([one.readings for one in passes])
    used, key = np.unique(readings.key, return_inverse=True)
    names = [
        [
            RADIOS.index(radio) if radio else _UNKNOWN,
            *(_UNKNOWN if n is None else n % 2**63 for n in rest),
        ]
        for radio, *rest in (keys[number] for number in used.tolist())
    ]
    scans = [
        np.column_stack(
            [
                one.time_s * 1000,
                np.bincount(one.readings.scan, minlength=len(one.time_s)),
                *(
                    column
                    for p in (one.alone, one.pooled)
                    for column in (p.at.real * 4, p.at.imag * 4, p.own_m, np.ceil(p.shared_m))
                ),
            ]
        )
        for one in passes
    ]
    dbm, ta = np.nan_to_num(readings.dbm * -2), np.nan_to_num(readings.ta, nan=_UNKNOWN)
    tables = [
        (np.array(names, np.int64).reshape(-1, 7), "<i8"),
        (np.array([(one.start_ms, one.means, len(one.time_s)) for one in passes], np.int64), "<i8"),
        (np.vstack(scans), "<i4"),
        (np.column_stack([key, dbm, ta, readings.serving]), "<i4"),
    ]
    body = b"".join(_columns(np.ascontiguousarray(table), kind) for table, kind in tables)
    return _COUNTS.pack(_VERSION, *(len(table) for table, _ in tables)) + zlib.compress(body)


def unpack(data: bytes) -> tuple[list[Pass], list[Key]]:
    try:
        return _unpack(data) if data else ([], [])
    except (struct.error, zlib.error, ValueError, IndexError):
        raise SpotfixError(
            "the map's dark stretches are damaged, or need a newer Spotfix; build the map again"
        ) from None


def _unpack(data: bytes) -> tuple[list[Pass], list[Key]]:
    version, *counts = _COUNTS.unpack_from(data)
    body, tables = zlib.decompressobj().decompress(data[_COUNTS.size :], _MOST_BYTES), []
    for count, width, size in zip(counts, (7, 3, 10, 4), (8, 8, 4, 4)):
        planes = np.frombuffer(body, np.uint8, count * width * size).reshape(width * size, count)
        tables.append(
            np.ascontiguousarray(planes.T).view(f"<i{size}").cumsum(axis=0, dtype=f"i{size}")
        )
        body = body[planes.size :]
    names, heads, scans, heard = tables
    whole = heads[:, 2].sum() == len(scans) and scans[:, 1].sum() == len(heard)
    if version != _VERSION or not whole or not np.isin(heard[:, 0], np.arange(len(names))).all():
        raise ValueError
    keys: list[Any] = [
        (None if radio < 0 else RADIOS[radio], *(None if n < 0 else n for n in rest))
        for radio, *rest in names.tolist()
    ]
    key, dbm, ta, serving = heard.T
    dbm, ta = np.where(dbm > 0, dbm / -2, np.nan), np.where(ta >= 0, ta, np.nan)
    passes, first = [], 0
    for (start_ms, means, _), rows in zip(
        heads.tolist(), np.split(scans, np.cumsum(heads[:-1, 2]))
    ):
        scan = np.repeat(np.arange(len(rows)), rows[:, 1])
        own = slice(first, first := first + len(scan))
        readings = Readings(scan, key[own], dbm[own], ta[own], serving[own] > 0)
        alone, pooled = (
            Placement((x + 1j * y) / 4, own_m * 1.0, shared_m * 1.0)
            for x, y, own_m, shared_m in (rows.T[2:6], rows.T[6:])
        )
        passes.append(Pass(start_ms, Means(means), rows[:, 0] / 1000, readings, alone, pooled))
        if not passes[-1].dark.any():
            raise ValueError
    return passes, keys
