"""Erases a place, or everything, from the state. A running service makes way meanwhile."""

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from spotfix import Gps, Map, SpotfixError
from spotfix.projection import Plane, wrap_lon_e7
from spotfix_tools.mapping.cropping import crop
from spotfix_tools.mapping.dark import store as dark_store
from spotfix_tools.mapping.dark.layer import forget_passes
from spotfix_tools.mapping.model import MapModel
from spotfix_tools.mapping.reader import decode
from spotfix_tools.mapping.writer import encode
from spotfix_tools.service.false_gps import trusted_pieces
from spotfix_tools.service.learning.clipping import Piece
from spotfix_tools.service.learning.dividing import spot_positions
from spotfix_tools.service.position import part_of, position_in
from spotfix_tools.service.regions import offset_m
from spotfix_tools.service.storage.folder import State, read_record, remove_leftovers, write_private
from spotfix_tools.service.storage.ledger import Ledger
from spotfix_tools.service.storage.maps import MapStore
from spotfix_tools.service.storage.trips import (
    Row,
    Verdict,
    count_scans,
    list_trips,
    pack,
    read_rows,
    trip_number,
)

_WAIT_S = 60
_DARK_MS = 10_000
_DARK_SPEED_MPS = 30.0


class Circle(NamedTuple):
    lat_e7: int
    lon_e7: int
    radius_m: float

    def offset_m(self, lat_e7: int, lon_e7: int) -> complex:
        return offset_m(self.lat_e7, self.lon_e7, lat_e7, lon_e7)


@contextlib.contextmanager
def _alone(state: State, notify: Callable[[str], None]) -> Iterator[None]:
    with state.erasing.held(), contextlib.ExitStack() as stack:
        stack.callback(state.recording.release)
        if not state.recording.take(_WAIT_S):
            raise SpotfixError(
                f"{state.path}: the service did not make way, so nothing was erased. Stop it, "
                "and try again."
            )
        if state.learning.is_held_elsewhere():
            notify("waiting for the service to finish learning")
        with state.learning.held():
            state.spend_reserve()  # rewriting a file needs room, even on a full disk
            remove_leftovers(*state.folders[1:], state.position)
            yield


def _all_trips(state: State) -> list[Path]:
    return list_trips(state.pending, with_open=True) + list_trips(state.recent)


def forget_all(state: State, notify: Callable[[str], None]) -> None:
    with _alone(state, notify):
        maps = [file.path for file in MapStore(state.maps, notify).all_files()]
        for path in [*_all_trips(state), *maps, state.position, state.ledger]:
            path.unlink(missing_ok=True)


def go_back(state: State, notify: Callable[[str], None]) -> int:
    """Undo the latest learning. Gives the number of regions whose map changed."""
    with _alone(state, notify):
        regions = MapStore(state.maps, notify).files.values()
        latest = max((files[0].last_trip for files in regions), default=0)
        undone = [files for files in regions if files[0].last_trip == latest and len(files) > 1]
        for files in undone:
            files[0].path.unlink()
        if undone:  # so that building a young map anew does not bring them back
            kept_trip = max(files[1].last_trip for files in undone)
            for path in list_trips(state.recent):
                if kept_trip < trip_number(path) <= latest:
                    path.unlink()
        return len(undone)


def forget_around(state: State, circle: Circle, notify: Callable[[str], None]) -> tuple[int, int]:
    """Gives the number of spots erased from the current maps, and of scans."""
    with _alone(state, notify):
        scans = sum(_cut_trip(path, circle) for path in _all_trips(state))
        store, spots = MapStore(state.maps, notify), 0
        for file in store.all_files():
            erased = _cut_map(file.path, circle)
            spots += erased * (file in store.files.get(file.region, [])[:1])
        at = position_in(part_of(read_record(state.position), "tracker"))
        apart_m = abs(circle.offset_m(at.lat_e7, at.lon_e7)) - (at.accuracy_m or 0) if at else 0
        if apart_m <= circle.radius_m:
            state.position.unlink(missing_ok=True)
        if not store.all_files():
            Ledger(start_map=Ledger.read(state).start_map).write(state)
        return spots, scans


def _cut_trip(path: Path, circle: Circle) -> int:
    """Scans whose GPS was in doubt go too, since nobody knows where they were taken."""
    rows = list(read_rows(path))
    kept: list[Row] = []
    for piece in trusted_pieces(rows):
        for part in _outside(piece, circle):
            kept += [*(Row(event, Verdict.BELIEVED) for event in part), Row(None)]
    if kept:
        write_private(path, pack(kept))
    else:
        path.unlink()
    return count_scans(row.event for row in rows) - count_scans(row.event for row in kept)


def _outside(piece: Piece, circle: Circle) -> Iterator[Piece]:
    """The parts that certainly stay outside, each judged from one GPS reading to the next."""
    readings = [(at, event) for at, event in enumerate(piece) if isinstance(event, Gps)]
    erased = [False] * len(piece)
    for (start, before), (end, after) in pairwise(
        [(0, readings[0][1]), *readings, (len(piece), readings[-1][1])]
    ):
        a, b = (circle.offset_m(gps.lat_e7, gps.lon_e7) for gps in (before, after))
        along = min(max((-a / (b - a)).real, 0), 1) if a != b else 0
        # Without GPS, the device may have strayed from the straight line and come back.
        dark_ms = abs(piece[min(end, len(piece) - 1)].time_ms - piece[start].time_ms)
        stray_m = _DARK_SPEED_MPS * dark_ms / 2000 if dark_ms > _DARK_MS and end - start > 2 else 0
        if abs(a + along * (b - a)) <= circle.radius_m + stray_m:
            erased[start:end] = [True] * (end - start)
    for is_erased, run in groupby(zip(piece, erased), lambda pair: pair[1]):
        if not is_erased:
            yield [event for event, _ in run]


def _cut_map(path: Path, circle: Circle) -> int:
    try:
        model = decode(Map(path.read_bytes()))
        centre_m = complex(*model.plane.to_xy(circle.lat_e7, circle.lon_e7))
        reach_m = circle.radius_m + model.spot_size_m  # a spot stands for its whole square
        passes = forget_passes(model, centre_m.real, centre_m.imag, reach_m)
    except SpotfixError:  # what a damaged map holds cannot be known
        path.unlink()
        return 0
    lat_e7, lon_e7 = spot_positions(model)
    plane = Plane(circle.lat_e7, circle.lon_e7)
    east_m = wrap_lon_e7(lon_e7 - plane.lon_e7) * plane.east_m_per_e7
    distance_m = np.hypot(east_m, (lat_e7 - plane.lat_e7) * plane.north_m_per_e7)
    kept = distance_m > reach_m + model.spots.placement_m
    if not kept.any():
        path.unlink()
    elif not kept.all() or passes != model.dark_passes:
        model = replace(crop(model, kept), dark_passes=passes)
        write_private(path, encode(_without_traces(model, centre_m, circle.radius_m)))
    return int((~kept).sum())


def _without_traces(model: MapModel, centre_m: complex, radius_m: float) -> MapModel:
    """The cells' centres and the plane's origin are means of places, and may point to this one."""
    points_m = model.spots.x_m + 1j * model.spots.y_m

    def nearest_spot_m(to_m: complex) -> complex:
        return complex(points_m[np.abs(points_m - to_m).argmin()])

    for cell in model.cells:
        at_m = complex(cell.x_m, cell.y_m)
        if cell.surveyed and abs(at_m - centre_m) <= radius_m:
            spot_m = nearest_spot_m(at_m)
            cell.x_m, cell.y_m = spot_m.real, spot_m.imag
            cell.radius_m = math.hypot(cell.radius_m, abs(spot_m - at_m))
    if abs(centre_m) <= radius_m:
        squares = nearest_spot_m(0j) / model.spot_size_m
        _move_origin(model, model.spot_size_m * complex(round(squares.real), round(squares.imag)))
    return model


def _move_origin(model: MapModel, by_m: complex) -> None:
    """By whole squares, so that every spot keeps its own."""
    plane, east_m, north_m = model.plane, by_m.real, by_m.imag
    model.plane = Plane(*plane.to_e7(east_m, north_m), (plane.east_m_per_e7, plane.north_m_per_e7))
    model.centre = None
    towers = [cell.tower for cell in model.cells if cell.tower]
    placed: list[Any] = [model.spots, *model.cells, *towers]
    for one in placed:
        one.x_m, one.y_m = one.x_m - east_m, one.y_m - north_m
    passes, keys = dark_store.unpack(model.dark_passes)
    for one_pass in passes:
        for placement in (one_pass.alone, one_pass.pooled):
            placement.at = placement.at - by_m
    model.dark_passes = dark_store.pack(passes, keys)
