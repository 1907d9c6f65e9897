"""Finds a survey's cells among the cells of a tower list or a grid."""

import copy
import math
from collections import defaultdict

from spotfix import Cell
from spotfix.matching import id_rank, partly_matches
from spotfix_tools.mapping.model import MapCell
from spotfix_tools.mapping.towers.transmitters import Transmitter

# Networks reuse a code only further apart than this.
_SAME_CODE_M = 5000.0


def pair_cells(surveyed: list[MapCell], listed: list[Transmitter]) -> dict[int, int]:
    """The listed cell for each surveyed one that has it; no listed cell is given twice."""
    by_id, by_code = defaultdict(list), defaultdict(list)
    for number, (identity, *_) in enumerate(listed):
        by_id[identity.cell].append(number)
        by_code[identity.code].append(number)
    offers = []
    for own, cell in enumerate(surveyed):
        for number in by_id[cell.identity.cell] if cell.identity.cell is not None else ():
            if rank := id_rank(cell.identity, listed[number].identity):
                offers.append((-float(rank), own, number))
        for number in by_code[cell.identity.code] if cell.identity.code is not None else ():
            distance_m = _distance_m(cell, listed[number])
            if distance_m < _SAME_CODE_M and partly_matches(cell.identity, listed[number].identity):
                offers.append((distance_m, own, number))
    pairs: dict[int, int] = {}
    taken = set()
    for _, own, number in sorted(offers):
        if own not in pairs and number not in taken:
            pairs[own] = number
            taken.add(number)
    return pairs


def named_by_both(surveyed: Cell, listed: Cell) -> Cell:
    """A neighbour that the survey knew only by its code gains the list's id."""
    if surveyed.cell is not None:
        return surveyed
    both = copy.copy(surveyed)
    for field in Cell.FIELDS:
        if getattr(both, field) is None:
            setattr(both, field, getattr(listed, field))
    return both


def without_rival_codes(surveyed: list[MapCell], unseen: list[Transmitter]) -> list[Transmitter]:
    """A mast's bands often share a code. Such a neighbour must go on meaning the surveyed cell."""
    by_code = defaultdict(list)
    for cell in surveyed:
        by_code[cell.identity.code].append(cell)
    kept = []
    for transmitter in unseen:
        identity = copy.copy(transmitter.identity)
        as_neighbour = Cell(identity.radio, channel=identity.channel, code=identity.code)
        if identity.code is not None and any(
            partly_matches(as_neighbour, cell.identity)
            and _distance_m(cell, transmitter) < _SAME_CODE_M
            for cell in by_code[identity.code]
        ):
            identity.code = identity.channel = None
        if identity.code is not None or identity.cell is not None:
            kept.append(transmitter._replace(identity=identity))
    return kept


def _distance_m(cell: MapCell, transmitter: Transmitter) -> float:
    return math.hypot(cell.x_m - transmitter.tower.x_m, cell.y_m - transmitter.tower.y_m)
