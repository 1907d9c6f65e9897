"""Folds the pending trips into the maps of their regions.

The order of its writes lets it be killed anywhere: first the maps, whose names say which trips
they hold, then the ledger, and then the trips move from pending to recent.
"""

import contextlib
import math
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from spotfix import Map, SpotfixError
from spotfix_tools.mapping.build import build_map
from spotfix_tools.mapping.learn.update import learn
from spotfix_tools.mapping.reader import decode, optional_section
from spotfix_tools.mapping.survey.seen import has_seen
from spotfix_tools.mapping.writer import encode
from spotfix_tools.outputs.text import counted
from spotfix_tools.service.false_gps import trusted_pieces
from spotfix_tools.service.learning.checks import measure, objection
from spotfix_tools.service.learning.clipping import Piece, clip, regions_of
from spotfix_tools.service.learning.dividing import degrees_under, divide, is_too_large
from spotfix_tools.service.regions import Region
from spotfix_tools.service.storage.folder import State, remove_leftovers, size_of
from spotfix_tools.service.storage.ledger import Ledger
from spotfix_tools.service.storage.maps import MapFile, MapStore
from spotfix_tools.service.storage.trips import (
    Verdict,
    count_scans,
    list_trips,
    read_rows,
    trip_number,
)

# Sizes on disk, where a scan takes about 30 bytes.
_BATCH_BYTES = 150_000
_RECENT_BYTES = 400_000
_MOST_RECENT_TRIPS = 100
_CHECKED_TRIPS = 3
_MEASURED_TRIPS = 5
_REBUILD_GROWTH = 1.15


class Trip(NamedTuple):
    number: int
    pieces: list[Piece]
    doubted_scans: int


class Learner:
    def __init__(
        self, state: State, cap_bytes: int, trust_gps: bool, notify: Callable[[str], None]
    ) -> None:
        self._state, self._cap_bytes = state, cap_bytes
        self._trust_gps, self._notify = trust_gps, notify

    def run(self, start_map: str | None = None) -> None:
        """A SpotfixError or an OSError means that the disk refused. Nothing is lost by that."""
        state = self._state
        with state.learning.held():
            remove_leftovers(state.maps, state.ledger, state.reserve)
            self._store, self._ledger = MapStore(state.maps, self._notify), Ledger.read(state)
            self._store.remove_unfinished_quarters()
            if start_map:
                self._take_in(start_map)
            while batch := self._next_batch():
                self._learn(batch)
                for path in batch:
                    if path.exists():
                        path.rename(state.recent / path.name)
                self._drop_old_trips()
            self._keep_under_cap()
            state.keep_reserve()

    def _take_in(self, path: str) -> None:
        """Once only, so that a place that was forgotten does not return at the next start."""
        try:
            spot_map = Map.open(path)
        except SpotfixError as error:
            self._notify(f"going on without --map: {error}")
            return
        if self._ledger.has_taken_in(spot_map):
            return
        store, model = self._store, decode(spot_map)
        learned = {
            above
            for region, files in store.files.items()
            if files[0].last_trip
            for above in (region, *region.ancestors())
        }
        for degree in degrees_under(model):
            if degree in learned:
                self._notify(f"{spot_map.name}: left out where the state has maps of its own")
                continue
            for region in store.files:
                if degree in (region, *region.ancestors()):
                    store.remove(region)
            for region, part in divide(model, degree):
                store.save(region, (0, 0), bytes(spot_map.data) if part is model else encode(part))
        store.refresh()
        self._ledger.note_taken_in(spot_map)
        self._ledger.write(self._state)

    def _next_batch(self) -> list[Path]:
        batch: list[Path] = []
        for path in list_trips(self._state.pending):
            if batch and sum(map(size_of, [*batch, path])) > _BATCH_BYTES:
                break
            batch.append(path)
        return batch

    def _read(self, path: Path) -> Trip:
        rows = list(read_rows(path))
        pieces = trusted_pieces(rows, self._trust_gps)
        had_gps = any(row.verdict is not Verdict.ABSENT for row in rows)
        cut = count_scans(row.event for row in rows) - sum(map(count_scans, pieces))
        return Trip(trip_number(path), pieces, cut if had_gps else 0)

    def _learn(self, batch: list[Path]) -> None:
        ledger, trips, doubted_scans = self._ledger, [], 0
        paths = [path for path in batch if trip_number(path) > ledger.last_trip]
        for path in paths:
            trip = self._read(path)
            doubted_scans += trip.doubted_scans
            if any(getattr(event, "cells", None) for piece in trip.pieces for event in piece):
                trips.append(trip)
            else:
                path.unlink(missing_ok=True)
        if not trips and not doubted_scans:
            return
        pieces = [piece for trip in trips for piece in trip.pieces]
        self._quarter_large_maps(regions_of(pieces, self._store))
        regions = regions_of(pieces, self._store)
        self._measure(trips, regions)
        self._recent: dict[Path, Trip] = {}
        outcomes = [self._learn_region(region, trips, len(regions)) for region in regions]
        self._store.refresh()

        ledger.last_trip = trip_number(paths[-1])
        ledger.doubted_scans += doubted_scans
        ledger.refusal = next(filter(None, outcomes), "")
        if ledger.refusal:
            ledger.refused += [trip.number for trip in trips]
            del ledger.refused[:-_MOST_RECENT_TRIPS]
            self._notify(f"keeping the old map, as the new one failed its check: {ledger.refusal}")
        if not all(outcomes):
            scans = sum(map(count_scans, pieces))
            ledger.trips, ledger.scans = ledger.trips + len(trips), ledger.scans + scans
            doubted = f"; left out {doubted_scans:,} whose GPS was in doubt" * bool(doubted_scans)
            self._notify(f"learned {counted(scans, 'scan(s)')}{doubted}")
        ledger.write(self._state)

    def _quarter_large_maps(self, regions: list[Region]) -> None:
        store = self._store
        for region in regions:
            opened = store.open(region)
            if opened and is_too_large(opened[1].spot_count, region):
                model = decode(opened[1])
                for quarter in region.quarters():
                    for part_region, part in divide(model, quarter):
                        store.save(part_region, (0, opened[0].last_trip), encode(part))
                store.remove(region)
        store.refresh()

    def _measure(self, trips: list[Trip], regions: list[Region]) -> None:
        """Only a trip that no map has learned says what to expect."""
        opened = filter(None, map(self._store.open, regions))
        marks = [optional_section(spot_map, b"SEEN") for _, spot_map in opened]
        for trip in trips[-_MEASURED_TRIPS:] if marks else ():
            with contextlib.suppress(SpotfixError):  # an event that no tracker takes
                if not has_seen(b"".join(marks), trip.pieces[0]):
                    self._ledger.measured.append(measure(trip.pieces, self._store))
        on_the_road = [one for one in self._ledger.measured if one["scans"][0]]
        self._ledger.measured = on_the_road[-_MEASURED_TRIPS:]

    def _learn_region(self, region: Region, trips: list[Trip], regions: int) -> str:
        """Gives the reason if the region keeps its old map."""
        file, old = self._store.open(region) or (None, None)
        trips = [trip for trip in trips if not file or trip.number > file.last_trip]
        pieces = [piece for trip in trips for piece in clip(trip.pieces, region)]
        if not pieces:
            return ""
        first_trip = file.first_trip if file else trips[0].number
        try:
            data = self._new_map(region, pieces, file, old)
            new = Map(data)
            if old:
                earlier = self._earlier(region, _CHECKED_TRIPS)
                for checked in (earlier, pieces):
                    if problem := objection(old, new, checked, regions):
                        return problem
        except SpotfixError as error:
            # A region may have only a scan or two of the trip, with no use for either.
            return str(error) if sum(map(count_scans, pieces)) > 60 else ""
        except Exception as error:  # one bad trip must not stop all learning
            return f"internal error: {error!r}"
        self._store.save(region, (first_trip, trips[-1].number), data, file)
        return ""

    def _new_map(
        self, region: Region, pieces: list[Piece], file: MapFile | None, old: Map | None
    ) -> bytes:
        """A young map is built anew as it grows, since that calibrates it better than learning."""
        if not file or not old:
            return build_map(pieces).data
        recent = list_trips(self._state.recent)
        has_all_trips = recent and trip_number(recent[0]) <= file.first_trip
        scans = max(old.survey_scans, 1), old.survey_scans + sum(map(count_scans, pieces))
        before, after = (math.floor(math.log(count, _REBUILD_GROWTH)) for count in scans)
        if has_all_trips and after > before:
            return build_map(self._earlier(region, len(recent), refused=False) + pieces).data
        return learn(old, pieces).data

    def _earlier(self, region: Region, most_trips: int, refused: bool = True) -> list[Piece]:
        """The region's share of the recent trips, the oldest first.

        Refused trips count in a check: if the network has changed, they outvote the old ones.
        """
        found: list[list[Piece]] = []
        for path in reversed(list_trips(self._state.recent)):
            if len(found) < most_trips and (
                refused or trip_number(path) not in self._ledger.refused
            ):
                if path not in self._recent:
                    self._recent[path] = self._read(path)
                found += filter(None, [clip(self._recent[path].pieces, region)])
        return [piece for pieces in reversed(found) for piece in pieces]

    def _drop_old_trips(self) -> None:
        trips = list_trips(self._state.recent)
        while len(trips) > _CHECKED_TRIPS and (
            len(trips) > _MOST_RECENT_TRIPS or sum(map(size_of, trips)) > _RECENT_BYTES
        ):
            trips.pop(0).unlink()

    def _keep_under_cap(self) -> None:
        """The maps to go back to go first, and then the regions visited longest ago."""
        over_bytes = self._state.size_bytes() - self._cap_bytes * 7 // 8  # the rest is for trips
        by_age = sorted(self._store.files.values())
        spares = [file for files in by_age for file in files[1:]]
        for file in spares + [files[0] for files in by_age[:-1]]:
            if over_bytes <= 0:
                break
            over_bytes -= size_of(file.path)
            with contextlib.suppress(FileNotFoundError):
                file.path.unlink()
            if file not in spares:
                self._notify(
                    "dropped the map of a region long unvisited, to stay within --state-size"
                )
