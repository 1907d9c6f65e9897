"""A map in natural units, as the builders make it. `writer` and `reader` convert it."""

from dataclasses import dataclass, field, fields
from typing import TypeVar

import numpy as np

from spotfix import Cell
from spotfix.map import layout
from spotfix.map.reader import Tower
from spotfix.projection import Plane
from spotfix_tools.arrays import Bools, Floats, Ints

_Self = TypeVar("_Self", bound="Columns")


@dataclass
class Columns:
    """A table whose fields are arrays of one length."""

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def take(self: _Self, rows: Ints | Bools | slice) -> _Self:
        return type(self)(*(getattr(self, column.name)[rows] for column in fields(self)))

    @classmethod
    def join(cls: type[_Self], parts: list[_Self]) -> _Self:
        names = [column.name for column in fields(cls)]
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))


@dataclass
class Spots(Columns):
    """In any order, at most one in a square of the grid: square = floor(metres / spot size)."""

    x_m: Floats
    y_m: Floats
    axis_deg: Floats  # the path's compass direction, 0 to 180
    straightness: Floats  # 1 where all travel is along the axis; 0 at a crossing or in the open
    speed_mps: Floats  # usual speed when moving; 0 if unknown
    stop: Floats  # share of passes that stood still here
    links: Ints  # bit k: a path leads to the square at layout.LINK_STEPS[k]; the writer mirrors it
    evidence: Floats  # passes of a survey through the spot; 0 if it is only predicted
    # The 95% radius of where a dark stretch's spot really is; 0 for any other spot.
    placement_m: Floats = field(default_factory=lambda: np.zeros(0))

    def __post_init__(self) -> None:
        if len(self.placement_m) == 0:
            self.placement_m = np.zeros(len(self.x_m))


@dataclass
class Entries(Columns):
    """What one cell does at one spot; a pair stands at most once, in any order."""

    cell: Ints
    spot: Ints
    probability: Floats
    mean: Floats  # NaN if unknown
    spread: Floats

    @staticmethod
    def empty() -> "Entries":
        none = np.zeros(0, np.int64)
        return Entries(none, none, np.zeros(0), np.zeros(0), np.zeros(0))

    def pair_keys(self) -> Ints:
        """One number for each pair: cell << 32 | spot."""
        return self.cell.astype(np.int64) << 32 | self.spot

    def copied(self, sources: Ints, targets: Ints) -> "Entries":
        """The entries of each source spot, moved to its target."""
        order = np.argsort(self.spot, kind="stable")
        first, end = (np.searchsorted(self.spot[order], sources + step) for step in (0, 1))
        counts = end - first
        rows = np.arange(counts.sum()) + np.repeat(first - (np.cumsum(counts) - counts), counts)
        copies = self.take(order[rows])
        copies.spot = np.repeat(targets, counts)
        return copies


@dataclass
class MapCell:
    identity: Cell
    # What Cell-ID answers: where the survey found it serving or, with no survey, its tower.
    x_m: float
    y_m: float
    radius_m: float  # holds 95% of those places
    surveyed: bool = True
    tower: Tower | None = None


@dataclass
class MapModel:
    plane: Plane
    spot_size_m: float
    spots: Spots
    cells: list[MapCell]
    heard: Entries  # probability of detection; level in dBm
    served: Entries  # probability of being the serving cell; TA in steps
    # The map's middle: x, y and the radius that holds 95% of the survey. None takes the spots'.
    centre: tuple[float, float, float] | None = None
    tuning: dict[str, float] = field(default_factory=lambda: dict(layout.TUNING))
    survey_scans: int = 0
    survey_trips: int = 0
    first_time_ms: int = 0
    last_time_ms: int = 0
    # Errors of `fused` on survey trips that were left out; 0 if not measured.
    expected_median_m: float = 0.0
    expected_p95_m: float = 0.0
    # The passes through dark stretches, as `dark.store` packs them for a later `learn`.
    dark_passes: bytes = b""
    trip_marks: bytes = b""  # see `survey.seen`
