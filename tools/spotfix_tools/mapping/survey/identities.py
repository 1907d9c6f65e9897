"""Decides which of a survey's readings are of one cell.

Readings with a cell id make the cells. One with only a code or a channel goes to a cell that
agrees with it and is heard nearby. The rest make nameless cells, one per place, since codes repeat.
"""

from collections import Counter, defaultdict
from copy import copy
from dataclasses import dataclass, field

import numpy as np

from spotfix import Cell
from spotfix.matching import id_rank, partly_matches
from spotfix_tools.arrays import Ints
from spotfix_tools.mapping.model import MapModel
from spotfix_tools.mapping.squares import AROUND, square_keys
from spotfix_tools.mapping.survey.columns import Survey
from spotfix_tools.mapping.survey.logs import Key

# Readings in touching squares of this size are in one place.
_PLACE_M = 1000.0
_NAMING = ("radio", "mcc", "mnc", "area", "channel", "code")
# New readings overrule the name that a map gave a cell once they outnumber this.
_KNOWN_VOTES = 5


@dataclass
class _Found:
    identity: Cell
    votes: Counter[Key] = field(default_factory=Counter)
    squares: set[int] = field(default_factory=set)
    known_spots: int = 0  # where the map that is being added to hears it

    def add(self, key: Key, squares: dict[int, int]) -> None:
        """Each field takes its commonest value: a handover can pair an id with the wrong code."""
        self.votes[key] += sum(squares.values())
        self.squares.update(squares)
        for name in _NAMING:
            tally: Counter[object] = Counter()
            for voter, count in self.votes.items():
                if (value := voter[Cell.FIELDS.index(name)]) is not None:
                    tally[value] += count
            if tally:
                setattr(self.identity, name, tally.most_common(1)[0][0])

    def touches(self, squares: dict[int, int]) -> bool:
        return any(square + step in self.squares for square in squares for step in AROUND)


def _places(squares: dict[int, int]) -> list[dict[int, int]]:
    left, places = dict(squares), []
    while left:
        start, count = left.popitem()
        place, edge = {start: count}, [start]
        while edge:
            square = edge.pop()
            for step in AROUND:
                if square + step in left:
                    place[square + step] = left.pop(square + step)
                    edge.append(square + step)
        places.append(place)
    return places


class _Resolver:
    def __init__(self) -> None:
        self.found: list[_Found] = []
        self._by: dict[tuple[str, int | None], list[int]] = defaultdict(list)

    def _new(self, heard: Cell) -> int:
        self.found.append(_Found(heard))
        return len(self.found) - 1

    def start_from(self, known: MapModel) -> None:
        for cell in known.cells:
            number = self._new(copy(cell.identity))
            key = tuple(getattr(cell.identity, name) for name in Cell.FIELDS[:7])
            self.found[number].votes[key] = _KNOWN_VOTES
            if cell.identity.cell is None:
                self._by["nameless", cell.identity.code].append(number)
            else:
                self._by["cell", cell.identity.cell].append(number)
        square = square_keys(known.spots.x_m, known.spots.y_m, _PLACE_M)[known.heard.spot]
        pairs, counts = np.unique(
            known.heard.cell.astype(np.int64) << 32 | square, return_counts=True
        )
        for both, count in zip(pairs.tolist(), counts.tolist()):
            self.found[both >> 32].squares.add(both & 0xFFFFFFFF)
            self.found[both >> 32].known_spots += count

    def _nearby(self, heard: Cell, squares: dict[int, int], peers: list[int]) -> int | None:
        """Of several, the tracker takes the one that the map hears most widely; so does this."""
        near = [
            (found.known_spots, found.votes.total(), -number)
            for number in peers
            if (found := self.found[number]).touches(squares)
            and partly_matches(heard, found.identity)
        ]
        return -max(near)[2] if near else None

    def with_id(self, key: Key, squares: dict[int, int]) -> int:
        heard = Cell(*key)
        peers = self._by["cell", heard.cell]
        number = next((n for n in peers if id_rank(heard, self.found[n].identity)), None)
        if number is None:
            # A neighbour that was known by its code alone may now have served.
            nameless = [] if heard.code is None else self._by["nameless", heard.code]
            number = self._nearby(heard, squares, nameless)
            if number is None:
                number = self._new(heard)
            self.found[number].identity.cell = heard.cell
            peers.append(number)
        self.found[number].add(key, squares)
        return number

    def index(self, number: int) -> None:
        for name in ("code", "channel"):
            value = getattr(self.found[number].identity, name)
            if value is not None:
                self._by[name, value].append(number)

    def without_id(self, key: Key, squares: dict[int, int]) -> int:
        heard = Cell(*key)
        for peers in (self._by["code", heard.code], self._by["channel", heard.channel]):
            if (number := self._nearby(heard, squares, peers)) is not None:
                return number
        number = self._new(heard)
        self.found[number].add(key, squares)
        self.index(number)
        return number


def resolve(survey: Survey, known: MapModel | None = None) -> tuple[list[Cell], Ints]:
    """The cells, and for each reading the number of its cell. A `known` map's cells come first."""
    readings = survey.readings
    square = square_keys(survey.scans.x_m, survey.scans.y_m, _PLACE_M)[readings.scan]
    pairs, pair, counts = np.unique(
        readings.key.astype(np.int64) << 32 | square, return_inverse=True, return_counts=True
    )
    squares: dict[int, dict[int, int]] = defaultdict(dict)
    for both, count in zip(pairs.tolist(), counts.tolist()):
        squares[both >> 32][both & 0xFFFFFFFF] = count

    # The fullest identities go first, so that partial ones find them.
    def fullness(key: int) -> tuple[bool, int, int]:
        fields = survey.keys[key]
        return fields[6] is None, fields.count(None), -sum(squares[key].values())

    resolver, cell_of = _Resolver(), {}
    if known:
        resolver.start_from(known)
    order = sorted(squares, key=fullness)
    for key in order:
        if survey.keys[key][4] is not None:
            number = resolver.with_id(survey.keys[key], squares[key])
            cell_of.update({key << 32 | square: number for square in squares[key]})
    for number in range(len(resolver.found)):
        resolver.index(number)
    for key in order:
        if survey.keys[key][4] is None:
            for place in _places(squares[key]):
                number = resolver.without_id(survey.keys[key], place)
                cell_of.update({key << 32 | square: number for square in place})
    cells = np.array([cell_of[both] for both in pairs.tolist()], np.int32)
    return [found.identity for found in resolver.found], cells[pair]
