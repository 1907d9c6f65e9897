"""The maps on disk: for each region the current one, and the one before it.

A map is REGION.FIRST-LAST.map, and holds the trips with those numbers. So one rename both
switches to a map and records what it has learned. FIRST is 0 if it began as part of another map.
"""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from spotfix import Map, SpotfixError
from spotfix_tools.service.regions import Region
from spotfix_tools.service.storage.folder import write_private

_NAME = re.compile(r"(.+)\.(\d+)-(\d+)\.map")


class MapFile(NamedTuple):
    last_trip: int
    first_trip: int
    region: Region
    path: Path


class MapStore:
    """`files` has each region's maps, the newest first, as of the last `refresh`."""

    def __init__(self, folder: Path, notify: Callable[[str], None]) -> None:
        self._folder, self._notify = folder, notify
        self._damaged: set[Path] = set()
        self.refresh()

    def all_files(self) -> list[MapFile]:
        found = []
        for path in self._folder.glob("*.map"):
            if (name := _NAME.fullmatch(path.name)) and (region := Region.named(name[1])):
                found.append(MapFile(int(name[3]), int(name[2]), region, path))
        return sorted(found, reverse=True)

    def refresh(self) -> None:
        files: dict[Region, list[MapFile]] = {}
        for file in self.all_files():
            files.setdefault(file.region, []).append(file)
        # Quarters count once the map that they were cut from is gone: it is removed last.
        self.files = {
            region: found
            for region, found in files.items()
            if not any(above in files for above in region.ancestors())
        }
        self._quartered = {above for region in self.files for above in region.ancestors()}

    def region_at(self, lat_e7: int, lon_e7: int) -> Region:
        """It may have no map yet."""
        region = Region.at(lat_e7, lon_e7)
        while region in self._quartered:
            region = Region.at(lat_e7, lon_e7, region.depth + 1)
        return region

    def open(self, region: Region) -> tuple[MapFile, Map] | None:
        """The region's newest map that is whole."""
        for file in self.files.get(region, []):
            try:
                return file, Map(file.path.read_bytes(), str(file.path))
            except FileNotFoundError:  # the learner has moved on since the last refresh
                continue
            except (OSError, SpotfixError) as error:
                if file.path not in self._damaged:
                    self._notify(f"going back to the map before, if there is one: {error}")
                self._damaged.add(file.path)
        return None

    def save(
        self, region: Region, trips: tuple[int, int], data: bytes, previous: MapFile | None = None
    ) -> None:
        """Make this the region's map, and keep only `previous` beside it."""
        path = self._folder / f"{region.name}.{trips[0]}-{trips[1]}.map"
        write_private(path, data)
        for other in self._folder.glob(f"{region.name}.*.map"):
            if other != path and not (previous and other == previous.path):
                other.unlink()

    def remove(self, region: Region) -> None:
        for file in reversed(self.files.get(region, [])):
            file.path.unlink(missing_ok=True)

    def remove_unfinished_quarters(self) -> None:
        for file in self.all_files():
            if file.region not in self.files:
                file.path.unlink()
