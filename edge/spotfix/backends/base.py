"""The narrow interface between a Tracker and what does its work."""

from spotfix.events import Event, Gps, Scan, Step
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
    """Events reach a backend checked, and in order."""

    memory_bytes: int | None = None

    def scan(self, scan: Scan) -> Fix:
        raise NotImplementedError

    def gps(self, gps: Gps) -> None:
        raise NotImplementedError

    def step(self, step: Step) -> None:
        raise NotImplementedError

    def fix_at(self, time_ms: int) -> Fix:
        raise NotImplementedError

    def locate(self, events: "Iterable[Event]") -> list[Fix]:
        fixes = []
        for event in events:
            if isinstance(event, Scan):
                fixes.append(self.scan(event))
            elif isinstance(event, Gps):
                self.gps(event)
            else:
                self.step(event)
        return fixes

    def snapshot(self) -> "dict[str, float] | None":
        return None

    def resume(self, snapshot: "dict[str, float]") -> None:
        pass

    def belief(self) -> dict[int, float]:
        """By spot, the probabilities that `bayes` averaged or `hmm` follows."""
        raise NotImplementedError
