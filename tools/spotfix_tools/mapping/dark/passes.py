"""A pass is one trip's way through the dark, with a place for each of its scans."""

import enum
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spotfix_tools.arrays import Bools, Floats
from spotfix_tools.mapping.dark.curves import Points, along_m
from spotfix_tools.mapping.model import Columns
from spotfix_tools.mapping.survey.logs import Readings


class Means(enum.IntFlag):
    """What placed a pass, besides its ends and the time."""

    TIME = 0
    DISTANCE = 1
    TURNS = 2  # or headings
    STREETS = 4
    POOR_GPS = 8
    ONE_PLACE = 16  # all of its scans stand at its door
    NO_RECORD = 32  # the log has nothing in the gap, so the device may have been off
    BENEATH = 64  # a surveyed path joins its doors, but is heard quite differently


@dataclass
class Placement(Columns):
    """Errors are 95% radii. More passes average out `own_m`, and all make the error `shared_m`."""

    at: Points
    own_m: Floats
    shared_m: Floats

    @property
    def error_m(self) -> Floats:
        return np.asarray(np.hypot(self.own_m, self.shared_m))


class Placed(NamedTuple):
    placement: Placement
    means: Means
    # The part of `shared_m` that this gap itself gives cause for, such as a second route.
    evident_m: Floats | float = 0.0


@dataclass(eq=False)
class Pass:
    """It begins and ends with some scans that GPS placed, if there are any. Those have no error."""

    start_ms: int
    means: Means
    time_s: Floats  # since the start
    readings: Readings
    alone: Placement  # by its own trip
    pooled: Placement  # with the help of other passes

    @cached_property
    def dark(self) -> Bools:
        return self.alone.shared_m > 0

    @cached_property
    def core(self) -> slice:
        """The dark scans, and the door on each side."""
        rows = np.flatnonzero(self.dark)
        return slice(max(rows[0] - 1, 0), rows[-1] + 2)

    @cached_property
    def ends(self) -> tuple[complex, complex]:
        line = self.alone.at[self.core]
        return complex(line[0]), complex(line[-1])

    @cached_property
    def approaches(self) -> tuple[Points, Points]:
        """From each door outwards, the places of its lit scans. Another pass's GPS may have gone
        or come back at any of them."""
        core = self.core
        return self.alone.at[core.start :: -1], self.alone.at[min(core.stop, len(self.alone)) - 1 :]

    @property
    def length_m(self) -> float:
        return float(along_m(self.pooled.at[self.core])[-1])
