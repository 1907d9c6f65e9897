"""Finds the map's cell for each cell of a scan, on the fields that both have.

A cell id decides where both sides have one. Otherwise the code, or failing that the channel,
names several cells across a network, and the one heard near the rest of the scan is meant.
"""

import math

from spotfix import reasons
from spotfix.events import MAX_CELLS, MAX_DBM, MIN_DBM, Cell, Scan
from spotfix.map.reader import Map
from spotfix.model import CODES_ALONE_S, TOGETHER_M

_REMEMBERED = 13


def _agree(ours: object, theirs: object) -> bool:
    return ours is None or theirs is None or ours == theirs


def id_rank(heard: Cell, known: Cell) -> int:
    """For two cells of one id: 3 if all fields agree, 2 if the channel or code has changed, 1 if
    operators share the cell, and 0 if they are different cells."""
    if not (_agree(heard.radio, known.radio) and _agree(heard.mcc, known.mcc)):
        return 0
    # A 16-bit id is unique only in its area; longer ones outlive a change of area.
    short_id = (heard.cell or 0) <= 0xFFFF
    if short_id and not _agree(heard.area, known.area):
        return 0
    same_code = _agree(heard.code, known.code)
    if not _agree(heard.mnc, known.mnc):
        return int(same_code and not short_id)
    return 2 + (same_code and _agree(heard.channel, known.channel))


def partly_matches(heard: Cell, known: Cell) -> bool:
    """Whether two cells, at least one without an id, agree on all that both have."""
    return (
        (heard.cell is None or known.cell is None)
        and _agree(heard.radio, known.radio)
        and _agree(heard.channel, known.channel)
        and _agree(heard.code, known.code)
        and _agree(heard.mcc, known.mcc)
        and _agree(heard.mnc, known.mnc)
        and _agree(heard.area, known.area)
    )


def _level_dbm(cell: Cell) -> float:
    """0 if it is unknown."""
    return cell.dbm if cell.dbm is not None and MIN_DBM <= cell.dbm <= MAX_DBM else 0.0


def _strength(cell: Cell) -> float:
    return _level_dbm(cell) or -1000


class Matcher:
    """After `match`, `cells[i]` is the map's number for `scan.cells[i]`, or -1.

    `order` lists the matched places of the scan: the serving cell's, then by falling level. `lead`
    is the first of them and `serving` the serving cell's place, known or not; either may be -1.
    Set `near` to the last position, to break ties between cells of one code. Codes are looked up
    around an *anchor*, a map cell that the scan is known to be near.
    """

    def __init__(self, spot_map: Map) -> None:
        self.map = spot_map
        self.cells = [-1] * MAX_CELLS
        self.order: list[int] = []
        self.serving = -1
        self.lead = -1
        self.heard = 0  # cells in the scan, known or not, each counted once
        self.lead_serves = False
        self.serving_unknown = False  # the scan names a serving cell that the map lacks
        self.sibling = -1  # a known sector of that cell's mast
        self.lead_has_id = False  # a cell was matched by its id, not by a code that repeats
        self.not_dbm = False  # the scan has levels, and none can be in dBm
        self.ta: int | None = None  # of the serving cell, if the map knows that
        # Where no cell matches: a negative hash of the first cell's identity, and its level.
        self.unmatched = (-1, 0.0)
        self.near: tuple[float, float] | None = None
        self.unidentified_s = 0.0  # since a known cell id or GPS vouched for `near`
        self._scanned: list[Cell] = []
        self._remembered: list[tuple[object, ...] | None] = [None] * _REMEMBERED

    def match(self, scan: Scan) -> int:
        """Match a scan, and return how many of its cells the map knows."""
        heard, found = scan.cells, self.cells
        self.heard = count = min(len(heard), MAX_CELLS)
        self.order.clear()
        self.serving, self.lead_serves = -1, False
        named = 0
        for index in range(count):
            if heard[index].serving and self.serving < 0:
                self.serving = index
            found[index] = -1
            cell = self._recall(heard[index], -1) if heard[index].cell is not None else -1
            if cell >= 0:
                named |= 1 << index
                self._add(heard, index, cell)
        self.lead_has_id = named > 0
        has_level = any(abs(cell.dbm or 0) > 0 for cell in heard)
        self.not_dbm = has_level and not any(map(_level_dbm, heard))
        unknown = self.serving >= 0 and not self.lead_serves
        self.sibling = self._sibling_of(heard[self.serving]) if unknown else -1
        anchor = self.cell_at(0) if named else self.sibling
        if anchor < 0:
            anchor = self._anchor_by_codes(heard, count)
        for index in range(count if anchor >= 0 else 0):
            cell = -1 if named >> index & 1 else self._recall(heard[index], anchor)
            if cell >= 0:
                self._add(heard, index, cell)
        self.lead = self.order[0] if self.order else -1
        self.ta = heard[self.serving].ta if self.lead_serves else None
        self.serving_unknown = self.serving >= 0 and not self.lead_serves
        if count and not self.order:
            first = heard[max(self.serving, 0)]
            identity = tuple([getattr(first, name) for name in Cell.FIELDS[:7]])
            self.unmatched = -1 - (hash(identity) & 0xFFFFFF), _level_dbm(first)
        self._scanned = heard
        return len(self.order)

    def cell_at(self, rank: int) -> int:
        """The map's number for the matched cell of that rank in `order`."""
        return self.cells[self.order[rank]]

    def dbm_at(self, rank: int) -> float:
        """Its level, or 0 if that is unknown."""
        return _level_dbm(self._scanned[self.order[rank]])

    def levels(self) -> list[tuple[int, float]]:
        """The matched cells in order, each with its level, or 0 if that is unknown."""
        return [(self.cell_at(rank), self.dbm_at(rank)) for rank in range(len(self.order))]

    def why_unmatched(self) -> str:
        return reasons.UNKNOWN_CELLS if self.heard else reasons.NOTHING_HEARD

    def _add(self, heard: list[Cell], index: int, cell: int) -> None:
        order, serves = self.order, index == self.serving
        # Modems often list the serving cell among its neighbours; a cell counts once.
        for other in order:
            if self.cells[other] == cell:
                self.heard -= 1
                if not serves:
                    return
                self.cells[other] = -1
                order.remove(other)
                break
        at, strength = len(order), _strength(heard[index])
        while at > self.lead_serves and (serves or _strength(heard[order[at - 1]]) < strength):
            at -= 1
        order.insert(at, index)
        self.cells[index] = cell
        self.lead_serves = self.lead_serves or serves

    def _recall(self, heard: Cell, anchor: int) -> int:
        """The match near an anchor or, with none, by id. Most were in the last scan too."""
        slot = int((heard.code if anchor >= 0 else heard.cell) or heard.channel or 0) % _REMEMBERED
        known = self._remembered[slot]
        if known is None or not (
            known[1] == anchor
            and known[2] == heard.radio
            and known[3] == heard.mcc
            and known[4] == heard.mnc
            and known[5] == heard.area
            and known[6] == heard.cell
            and known[7] == heard.channel
            and known[8] == heard.code
        ):
            cell = self._nearest(heard, anchor) if anchor >= 0 else self._by_id(heard)
            known = self._remembered[slot] = (
                cell,
                anchor,
                heard.radio,
                heard.mcc,
                heard.mnc,
                heard.area,
                heard.cell,
                heard.channel,
                heard.code,
            )
        return known[0]  # type: ignore[return-value]

    def _by_id(self, heard: Cell) -> int:
        best, best_rank = -1, 0
        for cell in self.map.cells_with_id(int(heard.cell)) if heard.cell is not None else ():
            rank = id_rank(heard, self.map.identity(cell))
            if rank > best_rank:
                best, best_rank = cell, rank
        return best

    def _candidates(self, heard: Cell) -> list[int]:
        """The cells that partly match: those of its code or, if there are none, of its channel."""
        found = []
        if heard.code is not None:
            found = self._matching(heard, self.map.cells_with_code(int(heard.code)))
        if heard.channel is not None and not found:
            found = self._matching(heard, self.map.cells_on_channel(int(heard.channel)))
        return found

    def _matching(self, heard: Cell, cells: list[int]) -> list[int]:
        return [cell for cell in cells if partly_matches(heard, self.map.identity(cell))]

    def _gap_m(self, cell: int, x_m: float, y_m: float, reach_m: float) -> float:
        area = self.map.area(cell)
        distance_m = math.sqrt((area[0] - x_m) ** 2 + (area[1] - y_m) ** 2)
        return max(0.0, distance_m - area[3] - reach_m)

    def _size(self, cell: int) -> int:
        first, end = self.map.heard.span(cell)
        return end - first

    def _nearest(self, heard: Cell, anchor: int) -> int:
        x_m, y_m, radius_m, _ = self.map.area(anchor)
        best, best_key = -1, (TOGETHER_M, 0)
        for cell in self._candidates(heard):
            key = (self._gap_m(cell, x_m, y_m, radius_m), -self._size(cell))
            if key < best_key:
                best, best_key = cell, key
        return best

    def _sibling_of(self, heard: Cell) -> int:
        """Sectors of a mast differ in the id's last byte on LTE and NR, and mostly in its last
        decimal digit on GSM and UMTS. Returns the one that is heard most widely."""
        by_digit = heard.radio in ("GSM", "UMTS")
        by_byte = heard.radio in ("LTE", "NBIOT", "NR") and (heard.cell or 0) > 0xFFFF
        if heard.cell is None or not (by_digit or by_byte):
            return -1
        sectors = 256 if by_byte else 10
        first = int(heard.cell) - (int(heard.cell) & 0xFFFF) % sectors
        best, best_size = -1, 0
        for cell in self.map.cells_with_id(first, sectors):
            known = self.map.identity(cell)
            if (
                heard.radio == known.radio
                and _agree(heard.mcc, known.mcc)
                and _agree(heard.mnc, known.mnc)
                and (by_byte or _agree(heard.area, known.area))
                and self._size(cell) > best_size
            ):
                best, best_size = cell, self._size(cell)
        return best

    def _anchor_by_codes(self, heard: list[Cell], count: int) -> int:
        """The cell around which codes are looked up, for a scan in which no id is known."""
        anchor = self._consensus(heard, count)
        if anchor < 0 or all(cell.cell is None for cell in heard):
            return anchor
        # A cell that served in the survey and has no id shows that the survey's modem gave none.
        first, end = self.map.served.span(anchor)
        if first < end and self.map.identity(anchor).cell is None:
            return anchor
        # Every town has the same codes, so among unknown ids they only continue a track.
        if self.near is None or self.unidentified_s > CODES_ALONE_S:
            return -1
        return anchor if self._gap_m(anchor, self.near[0], self.near[1], 0) < TOGETHER_M else -1

    def _consensus(self, heard: list[Cell], count: int) -> int:
        """With no id to go by: the candidate around which most of the scan is known."""
        for index in range(count):
            best, best_key = -1, (1, 0.0, 0)
            for cell in self._candidates(heard[index]):
                known = sum(1 for other in range(count) if self._nearest(heard[other], cell) >= 0)
                gap_m = self._gap_m(cell, self.near[0], self.near[1], 0) if self.near else 0.0
                key = (-known, gap_m, -self._size(cell))
                if key < best_key:
                    best, best_key = cell, key
            if best >= 0:
                return best
        return -1
