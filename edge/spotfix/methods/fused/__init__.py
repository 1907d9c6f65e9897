"""`fused`: keeps its clock, tempers each scan, and orders the stages.

Successive scans share their errors, so a scan's likelihood is raised to a power:

    temper = the map's own * weight by spacing * weight by change of levels

Each module here is the twin of a file in native/src: `motion` of fused_motion.c, and so on, and
this one of fused.c. The two differ only in their random numbers. docs/fused.md has the design.
"""

import math

from spotfix import reasons
from spotfix.arrays import ON_BOARD, np
from spotfix.estimate import Calibration, Estimate
from spotfix.events import Scan, Step
from spotfix.map.reader import Map
from spotfix.methods.base import Method
from spotfix.methods.cell import place_at_cell
from spotfix.methods.fused import estimate, likelihood, limits, model, motion, off_map, resample
from spotfix.methods.fused.gps import seed
from spotfix.methods.fused.reckoning import carry_on, reckoned_fix
from spotfix.methods.fused.state import State
from spotfix.methods.fused.stillness import Stillness
from spotfix.methods.fused.units import COMPASS, GYRO, ODOMETER, PACK
from spotfix.model import OVERDUE_S, STALE_S
from spotfix.projection import length

_DEFAULT_MEMORY = 32 * 1024
# On a board, by the bytes of its floats, so that a modem, GPS and an IMU fit a 128 KiB heap too.
_BOARD_PARTICLES = {4: 128, 8: 96}


def particles_within(memory_bytes: int) -> int:
    """As many as the kernel would have in that memory, beside its state and its cache."""
    set_aside, pack_bytes, slot_bytes = 2272, 1152, 100
    packs = min((memory_bytes - set_aside) // pack_bytes, 2048)
    while True:
        slots = 4 if packs < 4 else 8 if packs < 6 else 16 if packs < 12 else 32
        if set_aside + packs * pack_bytes + slots * slot_bytes <= memory_bytes:
            return PACK * packs
        packs -= 1


class Fused(Method):
    can_witness = True

    def __init__(
        self, spot_map: Map, memory_bytes: int | None = None, seed: int = 0, particles: int = 0
    ) -> None:
        super().__init__(spot_map)
        if ON_BOARD and not (particles or memory_bytes):
            particles = _BOARD_PARTICLES[np.zeros(1).itemsize]
        capacity = particles // PACK * PACK or particles_within(memory_bytes or _DEFAULT_MEMORY)
        self.state = State(spot_map, self.matcher, capacity, seed)

    # Events

    def pass_time(self, elapsed_s: float) -> None:
        f = self.state
        f.lag_s += elapsed_s
        f.matched_s += elapsed_s
        f.resampled_s += elapsed_s
        f.guided_s += elapsed_s
        f.steps.age_s += elapsed_s
        f.still.parked_s += elapsed_s
        f.still.unheard_s += elapsed_s
        if elapsed_s > STALE_S:
            self._lose_track()
            if f.steps.sensor:
                f.steps.stop()
            f.lag_s = f.off_map = 0.0

    def scan(self, scan: Scan, elapsed_s: float, out: Estimate) -> None:
        self._take_scan(elapsed_s, None, out)

    def scan_with_gps(self, scan: Scan, elapsed_s: float, gps: Estimate, out: Estimate) -> None:
        self._take_scan(elapsed_s, gps, out)

    def step(self, step: Step) -> None:
        f, steps = self.state, self.state.steps
        if step.heading_deg is not None:
            steps.take(COMPASS, step.distance_m, step.heading_deg % 360)
        elif step.turn_deg is not None:
            steps.take(GYRO, step.distance_m, step.turn_deg)
        else:
            steps.take(ODOMETER, step.distance_m, 0.0)
        far_enough = length(steps.east_m, steps.north_m) >= self.map.spot_size_m
        if steps.sensor and (far_enough or f.lag_s >= OVERDUE_S):
            steps.apply()
            if not steps.halted:  # scans resample as a rule; this is for when none come
                self._resample_when_due(2 * model.RESAMPLE_S + model.SETTLE_S)

    def take_gps(self, gps: Estimate) -> None:
        f = self.state
        # With no scans the particles have nothing to witness by.
        f.alive = f.alive and f.still.unheard_s <= STALE_S
        self._advance()
        self._follow_gps(gps)

    def distrust_gps(self) -> None:
        alive = self.state.alive
        self._lose_track()
        self.state.alive = alive

    def look_ahead(self, since_scan_s: float, since_event_s: float, out: Estimate) -> None:
        f, steps = self.state, self.state.steps
        if not (f.alive or f.guided):
            if out.source != "none":
                super().look_ahead(since_scan_s, since_event_s, out)
            return
        # With steps, the fix below is that of the last event; without, of the last scan or GPS.
        blind_s = since_event_s + (0.0 if steps.sensor else f.lag_s)
        if blind_s > STALE_S:
            out.refuse(reasons.STALE)
            return
        growth_mps, top_mps = f.reckoning.growth_mps, f.reckoning.top_mps
        if f.still.parked:
            f.still.parked_fix(out)
            growth_mps = 0.0
        elif f.guided:
            reckoned_fix(f, out)
        else:
            cloud = estimate.summarise(f.particles)
            estimate.conclude(f, cloud, out)
            if out.source == "none":
                return
            growth_mps, top_mps = cloud.velocity_sigma_mps, cloud.speed_mps
            if not steps.sensor:  # particles that disagree on the direction get nowhere on average
                out.speed_mps = length(cloud.east_mps, cloud.north_mps)
        self._catch_up(out)
        speed_mps = out.speed_mps
        growth_mps = limits.WALKING_MPS if steps.sensor else growth_mps
        carry_on(out, growth_mps, max(top_mps, f.particles.map_speed_mps), blind_s)
        out.speed_mps = speed_mps
        if steps.sensor and steps.age_s < self.since_scan_s:
            out.source = "steps"
        if since_scan_s > model.SETTLE_S:
            out.reason = reasons.STALE

    def calibration(self) -> Calibration:
        modem, reckoning = self.state.modem, self.state.reckoning
        compass_bias_deg = -math.degrees(reckoning.compass_offset_rad)
        return (
            modem.offset_db,
            reckoning.scale,
            compass_bias_deg,
            -math.degrees(reckoning.drift_rad_s),
        )

    def resume(self, last: Estimate, calibration: Calibration) -> None:
        f, reckoning = self.state, self.state.reckoning
        f.modem.offset_db, reckoning.scale, compass_bias_deg, gyro_bias_dps = calibration
        reckoning.compass_offset_rad = -math.radians(compass_bias_deg)
        reckoning.drift_rad_s = -math.radians(gyro_bias_dps)
        if last.source != "none":
            reckoning.here.copy_from(last)
            f.still.halt.copy_from(last)
            f.still.moves, f.guided, f.guided_s = 0, True, STALE_S

    # A scan

    def _take_scan(self, elapsed_s: float, gps: Estimate | None, out: Estimate) -> None:
        """`gps` is a reading that is believed. `out` comes in as the last scan's estimate."""
        f = self.state
        if f.reckoning.here.source != "none" and self.gate.beyond_cells(f.reckoning.here):
            self._lose_track()
        if f.steps.sensor:
            f.steps.apply()
        f.still.watch_levels(elapsed_s, out)
        if f.scan.order and not f.still.parked:
            f.modem.learn_neighbours(f)
        if f.guided and not gps and not f.still.parked and f.guided_s > OVERDUE_S:
            self._take_over()
        self._advance()
        rested = f.still.parked
        if gps:
            self._follow_gps(gps)
        if rested:
            f.still.parked_fix(out)
            f.matched_s = 0.0
        else:
            self._track(elapsed_s, out)
            # While GPS is there, the fix is the particles' own, as its witness.
            if f.guided and not gps:
                reckoned_fix(f, out)
            self._catch_up(out)
            f.still.consider_parking(gps or out)
        f.steps.since_scan_m = 0.0

    def _track(self, elapsed_s: float, out: Estimate) -> None:
        f = self.state
        followed, matched = f.alive, bool(f.scan.order)
        if matched and f.alive:
            self._take_matched_scan(elapsed_s)
        elif matched:
            self._start()
        else:
            self._take_unmatched_scan(elapsed_s)
        if matched:
            f.matched_s = 0.0
        if not f.alive:
            place_at_cell(f.map, f.scan, out)
            return
        cloud = estimate.summarise(f.particles)
        estimate.limit_slew(f, cloud, elapsed_s, followed)
        f.cloud = cloud
        estimate.conclude(f, cloud, out)
        confident = f.off_map < model.CONFIDENT_BELOW and out.source != "steps"
        if confident and matched and not f.guided:
            f.reckoning.trust(f.steps, out)

    def _usual_temper(self) -> float:
        """The map's power fits the survey's modem; a scan with no neighbours needs no lowering."""
        f, surveyed = self.state, self.map.tuning["temper"]
        surveyed += (1 - f.modem.reported) * max(model.MAX_TEMPER - surveyed, 0.0)
        predicted = self.map.tuning["predicted_temper"]
        return max(surveyed + f.cloud.predicted * (predicted - surveyed), limits.LEAST_TEMPER)

    def _scan_weight(self, elapsed_s: float) -> float:
        """A scan has the weight 1 after a second, or with steps after a spot."""
        f = self.state
        spacing = f.steps.since_scan_m / f.map.spot_size_m if f.steps.sensor else elapsed_s
        change = min(f.still.change_db / model.NOVEL_DB, 1.0)
        by_spacing = min(spacing, math.sqrt(min(spacing, model.SETTLE_S)))
        return by_spacing * (model.REPEAT_WEIGHT + (1 - model.REPEAT_WEIGHT) * change)

    def _start(self) -> None:
        f = self.state
        # A first scan follows a long wait.
        temper = min(self._usual_temper() * math.sqrt(model.SETTLE_S), model.MAX_TEMPER)
        resample.resample(f, f.particles.capacity, 0)
        resample.inject(f, 1.0, temper)
        f.off_map, f.off_path_loss = max(f.off_map, model.OFF_MAP_AT_START), 0.0
        if f.alive:
            f.particles.normalise()
            # They were drawn by the scan, so it only has to say how well it fits them.
            score = likelihood.update(f, limits.LEAST_TEMPER).score
            off_map.update(f, 0.0, off_map.map_evidence(f, score))

    def _take_matched_scan(self, elapsed_s: float) -> None:
        f = self.state
        usual, weight = self._usual_temper(), self._scan_weight(elapsed_s)
        temper = usual * weight * (model.UNKNOWN_SERVING_WEIGHT if f.scan.serving_unknown else 1)
        temper = max(limits.LEAST_TEMPER, min(temper, model.MAX_TEMPER))
        fit = likelihood.update(f, temper)
        moved_s = min(elapsed_s, weight) if f.steps.sensor else elapsed_s
        off_map.update(f, moved_s, weight * off_map.map_evidence(f, fit.score))
        # New particles stand on one scan, so wait for one that says something new.
        if f.resampled_s >= (2 if temper < limits.DULL_SCAN * usual else 1) * model.RESAMPLE_S:
            jump_per_s = model.JUMP_PER_S + model.REGAIN_PER_S * f.off_map
            if f.steps.has_direction():
                jump_per_s *= model.DIRECTED_JUMP_SHARE
            prior = min(
                min(f.resampled_s, STALE_S) * jump_per_s * temper / usual, limits.MAX_JUMP_PRIOR
            )
            self._resample_and_inject(prior / fit.evidence, temper)
        f.modem.learn_offset(fit, temper, elapsed_s)

    def _resample_and_inject(self, prior: float, temper: float) -> None:
        f = self.state
        count = resample.count_wanted(f)
        kept = int((1 - model.INJECTED_SHARE) * (1 - f.off_map / limits.INJECTED_ONE_IN) * count)
        first, end = f.map.heard.span(f.scan.cell_at(0))
        resample.resample(f, count, kept if first < end else count)
        resample.inject(f, prior, temper)
        f.particles.normalise()

    def _take_unmatched_scan(self, elapsed_s: float) -> None:
        """Unknown cells say that the map has been left. Silence fits only where the map has it."""
        f, heard = self.state, self.matcher.heard
        if not heard and f.alive and likelihood.update_silent(f, elapsed_s) > 0.5:
            f.matched_s = 0.0
        off_map.update(f, elapsed_s, -model.FIT_PER_UNKNOWN if heard else 0.0)
        # Unknown cells with steady levels may yet show that the device is parked.
        allowed_s = model.UNKNOWN_CELLS_S if heard and f.still.moves == limits.JOURNEY else STALE_S
        if f.alive and not f.steps.sensor and f.matched_s > allowed_s:
            self._lose_track()
        self._resample_when_due(model.RESAMPLE_S)

    # Between scans

    def _lose_track(self) -> None:
        """Drops the position. What was learned of the modem and the sensor stays."""
        f = self.state
        f.alive = f.guided = f.reckoning.has_baseline = False
        f.reckoning.here.refuse(reasons.STALE)
        f.still = Stillness(f)

    def _advance(self) -> None:
        """Brings the particles and the reckoning up to now: by the steps, or else blind."""
        f, steps = self.state, self.state.steps
        if steps.sensor:
            steps.apply()
        if steps.sensor and steps.overdue():
            steps.stop()
        if steps.sensor or f.lag_s <= 0:
            return
        if not f.still.parked:
            if f.alive:
                motion.predict(f, f.lag_s)
            f.reckoning.reckon_blind(f.particles.map_speed_mps, f.lag_s)
        f.lag_s = 0.0

    def _resample_when_due(self, due_s: float) -> None:
        f = self.state
        if f.alive and f.resampled_s >= due_s:
            count = resample.count_wanted(f)
            resample.resample(f, count, count)
            f.particles.normalise()

    def _follow_gps(self, gps: Estimate) -> None:
        f = self.state
        f.still.watch_gps(gps, min(f.guided_s, model.SETTLE_S))
        f.reckoning.trust(f.steps, gps)
        f.guided, f.guided_s, f.matched_s = True, 0.0, 0.0

    def _take_over(self) -> None:
        """The particles take over from the reckoning once GPS is overdue."""
        f = self.state
        restarted = not f.alive and bool(f.scan.order) and self.gate.reading is None
        if restarted:
            self._start()
        seed(f, limits.RESTART_WITNESS_WEIGHT if restarted else limits.WITNESS_WEIGHT)

    def _catch_up(self, out: Estimate) -> None:
        """Carries a fix on from the steps that were applied to the latest event."""
        steps = self.state.steps
        if not steps.sensor:
            return
        pending_m = length(steps.east_m, steps.north_m)
        if out.heading_deg is not None and not steps.halted:
            out.go_ahead(pending_m + steps.speed_mps * steps.age_s)
        else:
            out.radius_m += pending_m
        out.radius_m += steps.unsensed_m()
