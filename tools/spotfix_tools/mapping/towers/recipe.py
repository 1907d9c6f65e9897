"""What a user asks of a predicted map."""

from dataclasses import dataclass

from spotfix.map.reader import Tower
from spotfix_tools.inputs.towers.selection import Selection
from spotfix_tools.radio.propagation import DEFAULT_TERRAIN, make_tower


@dataclass(frozen=True)
class Recipe:
    towers: str | None = None
    streets: str | None = None
    grid: str | None = None
    selection: Selection = Selection()  # noqa: RUF009
    travel: str = "any"
    terrain: str = DEFAULT_TERRAIN
    exponent: float | None = None  # of log-distance path loss; None takes Hata's model
    guess_sectors: bool = True
    spot_size_m: float | None = None
    encoding: str | None = None

    def usual_tower(self, radio: str) -> Tower:
        return make_tower(radio, 0.0, 0.0, terrain=self.terrain, exponent=self.exponent)
