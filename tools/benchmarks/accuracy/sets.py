"""The real data sets, and the maps of their surveys."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import spotfix
import spotfix_tools
from benchmarks.accuracy import scenarios
from benchmarks.accuracy.cache import digest, kept
from benchmarks.accuracy.scenarios import Trip
from spotfix import Map
from spotfix_tools import build_map, find_trips, read_events

__all__ = ["CITIES", "DATA", "LTE_ROUTES", "RENUMBERED", "ROUTES", "DataSet", "Trip", "load"]

DATA = Path(os.environ.get("SPOTFIX_DATA", Path(__file__).parents[4] / "shared" / "data"))
LTE_ROUTES = (
    "lte-campus-tmobile",
    "lte-campus-vodafone",
    "lte-urban-tmobile",
    "lte-urban-vodafone",
    "lte-suburban-tmobile",
    "lte-suburban-vodafone",
)
ROUTES = ("gsm-jiading-a", *LTE_ROUTES)
CITIES = (
    "lte-ambato-drive",
    "lte-ambato-drive2walk",
    "lte-anting-tile",
    "lte-cork",
    "nr-cicv-n78",
    "lte-ottawa-walk",
    "lte-lawrence-walk",
)
RENUMBERED = "gsm-jiading-renumbered"
# A map depends on the builder, on the tracker that calibrates it, and on the edits to its survey.
_MAP_CODE = (
    Path(spotfix.__file__).parent,
    Path(spotfix_tools.__file__).parent,
    Path(__file__).parent,
)


@dataclass
class DataSet:
    """Each part is read or built when it is first used."""

    name: str

    @property
    def folder(self) -> Path:
        return DATA / "trips" / self.name

    @cached_property
    def survey(self) -> list[Trip]:
        return self._read("survey")

    @cached_property
    def test(self) -> list[Trip]:
        return self._read("test")

    @cached_property
    def map(self) -> Map:
        return self._map("whole", lambda trip: trip)

    @cached_property
    def serving_map(self) -> Map:
        """As if the survey's modem had reported no neighbours."""
        return self._map("serving", scenarios.serving_only)

    @cached_property
    def halves(self) -> scenarios.Halves:
        return scenarios.Halves(self.survey)

    @cached_property
    def half_maps(self) -> dict[bool, Map]:
        """By the side of `halves` that was surveyed."""

        def half_map(side: bool) -> Map:
            return self._map(f"half-{side:d}", lambda trip: self.halves.part(trip, side))

        return {side: half_map(side) for side in (False, True)}

    def map_of(self, kind: str, make: Callable[[], bytes], *inputs: Path) -> Map:
        """A map that the cache may have. `inputs` are what `make` reads besides the survey."""
        made_from = digest(self.folder / "survey", *inputs), digest(*_MAP_CODE)
        return Map(kept(f"{self.name}-{kind}", made_from, make))

    def _read(self, part: str) -> list[Trip]:
        return [list(read_events(path)) for path in find_trips([self.folder / part])]

    def _map(self, kind: str, edit: Callable[[Trip], Trip]) -> Map:
        return self.map_of(kind, lambda: build_map(map(edit, self.survey)).data)


@cache
def load(name: str) -> DataSet:
    return DataSet(name)
