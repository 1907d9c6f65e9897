"""The record of what has been learned. It holds no position."""

import zlib
from dataclasses import asdict, dataclass, field

from spotfix import Map
from spotfix_tools.service.storage.folder import State, read_record, write_record


@dataclass
class Ledger:
    last_trip: int = 0  # every trip up to this number has been dealt with
    trips: int = 0
    scans: int = 0
    doubted_scans: int = 0
    refused: list[int] = field(default_factory=list)  # recent trips whose map was not taken
    refusal: str = ""  # why, if that was the latest trip
    # For each of the latest trips, as `checks.measure` gives it.
    measured: list[dict[str, list[float]]] = field(default_factory=list)
    start_map: int = 0  # the checksum of the last --map that was taken in

    @staticmethod
    def read(state: State) -> "Ledger":
        ledger = Ledger()
        for name, value in read_record(state.ledger).items():
            if type(value) is type(vars(ledger).get(name, ...)):
                setattr(ledger, name, value)
        return ledger

    def has_taken_in(self, spot_map: Map) -> bool:
        return self.start_map == zlib.adler32(spot_map.data)

    def note_taken_in(self, spot_map: Map) -> None:
        self.start_map = zlib.adler32(spot_map.data)

    def write(self, state: State) -> None:
        write_record(state.ledger, asdict(self))
