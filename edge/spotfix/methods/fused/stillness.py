"""Stillness: tells when the device is parked, and holds its fix while it is.

Noise scatters a standing device's levels about their means; a move takes them away:

    recent += RECENT_SHARE * (level - mean - recent)
    moved   = mean of recent^2 > MOVED_DB^2 + NOISE_SIGMAS^2 * its variance from noise alone

The noise is measured by the differences between successive scans, to which a move adds little.
"""

from spotfix.estimate import Estimate
from spotfix.methods.fused import limits, model
from spotfix.model import LOST_CELL_DB, OVERDUE_S

TYPE_CHECKING = False
if TYPE_CHECKING:
    from spotfix.methods.fused.state import State

_NOISE_ALLOWANCE = limits.NOISE_SIGMAS**2 * model.RECENT_SHARE / (2 - model.RECENT_SHARE)


class WatchedCell:
    def __init__(self, cell: int) -> None:
        self.cell = cell
        self.count = self.mean_dbm = self.last_dbm = 0.0
        self.recent_db = 0.0  # the recent level, less the mean


class Stillness:
    def __init__(self, state: "State") -> None:
        self._state = state
        self.cells: list[WatchedCell] = []  # the last heard first
        self.noise_db2 = 0.0
        self.change_db = 0.0  # of the last scan from the one before
        self.unheard_s = 0.0  # since a scan heard a cell
        self.unheard_m = 0.0  # the way that the particles have come since
        self.cruise_mps = state.particles.map_speed_mps  # the speed on the move
        self.missed_m = 0.0  # the way at that speed since the levels last moved
        self.standing_s = 0.0  # for which GPS or the steps have shown a halt
        self.halt = Estimate()  # where the levels settled, or the device was last known to be
        self.moves = limits.JOURNEY  # of the levels since it was known to be there
        self.parked = False
        self.parked_s = self.parked_radius_m = 0.0

    def watch_levels(self, elapsed_s: float, last: Estimate) -> None:
        f, scan = self._state, self._state.scan
        if not scan.heard:
            self.unheard_m = 0.0 if f.guided else self.unheard_m + f.cloud.speed_mps * elapsed_s
            if self.unheard_s > model.SETTLE_S and not f.steps.sensor and f.guided_s > OVERDUE_S:
                self._wake()
            return
        self.unheard_s = self.unheard_m = 0.0
        levels = scan.levels()[: limits.COMPARED_CELLS] or [scan.unmatched]
        # With no levels, only a sensor can show that the device still stands.
        if not self._levels_moved(levels) and (levels[0][1] or f.steps.sensor):
            self.missed_m += self.cruise_mps * min(elapsed_s, model.SETTLE_S)
            return
        self._wake()
        self._restart_means()
        f.steps.contradict()
        if not f.steps.sensor:
            self.standing_s = 0.0
        if not f.guided:
            self._follow_speed(last.speed_mps)
        self.moves = min(self.moves + 1, limits.JOURNEY)
        if self.moves == limits.JOURNEY:
            self.halt.copy_from(last)

    def watch_gps(self, gps: Estimate, elapsed_s: float) -> None:
        steps, followed = self._state.steps, self.halt.source == "gps"
        self.moves = 0
        if followed and gps.apart_m(self.halt) <= limits.STANDING_GPS_M:
            if not steps.sensor:
                self.standing_s += elapsed_s
            return
        if followed and (gps.speed_mps or 0) > limits.WALKING_MPS:
            steps.contradict()
        if not steps.sensor:
            self.standing_s = 0.0
        self._follow_speed(gps.speed_mps)
        self.halt.copy_from(gps)
        self.missed_m, self.parked = 0.0, False

    def watch_steps(self) -> None:
        self._restart_means()
        self._follow_speed(self._state.steps.speed_mps)
        self.standing_s, self.parked, self.moves = 0.0, False, limits.JOURNEY
        self.halt.refuse(None)

    def consider_parking(self, fix: Estimate) -> None:
        f, halt = self._state, self.halt
        if fix.source == "none":
            return
        strayed_m = fix.apart_m(halt) if halt.source != "none" else 0.0
        # Where the map itself has steady levels, as under a repeater, the particles keep going.
        if strayed_m > model.PARK_M:
            halt.copy_from(fix)
            self.moves, self.missed_m, strayed_m = limits.JOURNEY, 0.0, 0.0
        shown = self.standing_s >= model.SETTLE_S and not f.steps.cut_off_mps
        # On a winding way the levels can scatter about their means too, but more widely.
        steady = self.missed_m >= model.PARK_M and self.noise_db2 < model.MAX_NOISE_DB**2
        inferred = steady and strayed_m < limits.STRAYED_SHARE * self.missed_m
        if not (shown or inferred):
            return
        # Scans that only repeat have led the particles astray, so go back to where it was known.
        rewind = self.moves < limits.JOURNEY and halt.source != "none"
        if not rewind:
            halt.copy_from(fix)
        halt.speed_mps = 0.0
        # The levels settle before the device does, so with no rewind it is nearer the particles.
        covered_m = 0.0 if shown else strayed_m if rewind else limits.COVERED_SHARE * strayed_m
        self.parked_radius_m = max(halt.radius_m, covered_m)
        self.parked, self.parked_s, self.moves = True, 0.0, 0
        f.steps.cut_off_mps, f.steps.stuck = 0.0, False
        if rewind and not f.steps.sensor:
            f.guided = True
            f.reckoning.here.copy_from(halt)
            f.reckoning.here.speed_mps = None

    def parked_fix(self, out: Estimate) -> None:
        out.copy_from(self.halt)
        out.radius_m = self.parked_radius_m + min(limits.WALKING_MPS * self.parked_s, model.CREEP_M)
        if out.source == "gps":
            out.source = "map"

    def _wake(self) -> None:
        """With no sensor to say when the move began, the particles make up the time it took."""
        if self.parked and not self._state.steps.sensor:
            self._state.lag_s += model.SETTLE_S
        self.parked = False

    def _restart_means(self) -> None:
        for watched in self.cells:
            watched.count = watched.recent_db = 0.0
        self.missed_m = 0.0

    def _follow_speed(self, speed_mps: float | None) -> None:
        if speed_mps is not None and speed_mps > limits.WALKING_MPS:
            self.cruise_mps += model.RECENT_SHARE * (speed_mps - self.cruise_mps)

    def _bring_forward(self, cell: int) -> bool:
        """Puts the cell's record first. False if it is new, and displaces the longest unheard."""
        for at, watched in enumerate(self.cells):
            if watched.cell == cell:
                self.cells.insert(0, self.cells.pop(at))
                return True
        self.cells = [WatchedCell(cell)] + self.cells[: limits.WATCHED_CELLS - 1]
        return False

    def _levels_moved(self, levels: list[tuple[int, float]]) -> bool:
        change_db = recent_db2 = noise_db2 = 0.0
        compared, new_lead = 0, False
        for rank, (cell, dbm) in enumerate(levels):
            known, watched = self._bring_forward(cell), self.cells[0]
            step_db = dbm - watched.last_dbm if known and dbm else LOST_CELL_DB
            new_lead = new_lead or (rank == 0 and not known)
            change_db += abs(step_db)
            watched.last_dbm = dbm
            if not watched.count:
                watched.mean_dbm = dbm
            watched.recent_db += model.RECENT_SHARE * (dbm - watched.mean_dbm - watched.recent_db)
            watched.count += 1
            watched.mean_dbm += (dbm - watched.mean_dbm) / watched.count
            if known:
                recent_db2 += watched.recent_db**2
                noise_db2 += 0.5 * step_db * step_db
                compared += 1
        self.change_db = change_db / len(levels)
        if not compared:
            return True
        # The longer the levels have been steady, the longer the noise is averaged.
        scans = min(2 / model.RECENT_SHARE + self.cells[len(levels) - 1].count, model.HABIT_SCANS)
        self.noise_db2 += (noise_db2 / compared - self.noise_db2) / scans
        allowed_db2 = _NOISE_ALLOWANCE * min(self.noise_db2, model.MAX_NOISE_DB**2)
        return new_lead or recent_db2 / compared > model.MOVED_DB**2 + allowed_db2
