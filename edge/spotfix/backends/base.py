"""The narrow interface between a Tracker and what does its work."""

from spotfix.estimate import Calibration
from spotfix.events import Event, Gps
from spotfix.fix import Fix

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any


class Settings:
    """A tracker's arguments, checked."""

    def __init__(
        self, memory_bytes: int | None, seed: int, trust_gps: bool, options: "dict[str, Any]"
    ) -> None:
        self.memory_bytes = memory_bytes
        self.seed = seed
        self.trust_gps = trust_gps
        self.options = options


class Backend:
    """A backend refuses the same events as `checks.check_event`, before it changes anything."""

    memory_bytes: int | None = None
    time_ms: int | None = None  # of the last event

    def feed(self, event: Event) -> Fix | None:
        raise NotImplementedError

    def locate(self, events: "Iterable[Event]") -> list[Fix]:
        raise NotImplementedError

    def fix_at(self, time_ms: int) -> Fix:
        raise NotImplementedError

    def calibration(self) -> Calibration:
        raise NotImplementedError

    def resume(self, position: Gps | None, calibration: Calibration) -> None:
        raise NotImplementedError

    def belief(self) -> dict[int, float]:
        """By spot, the probabilities that `bayes` averaged or `hmm` follows."""
        raise NotImplementedError
