"""The fused tracker: keeps its clock, tempers each scan, and orders the stages.

It is the twin of native/src/fused*.c, with other random numbers. The stages for steps, GPS and
joined maps are imported on first use, so that a board without them spends no heap on them.
"""

import math

from spotfix import reasons
from spotfix.arrays import ON_BOARD
from spotfix.events import Scan, Step
from spotfix.map.reader import Map
from spotfix.matching import KEPT_CELLS, Levels
from spotfix.methods.base import BLIND_SPEED_MPS, STALE_S, Estimate
from spotfix.methods.cell import Matching, place_at_cell
from spotfix.methods.fused import model
from spotfix.methods.fused.estimate import Summary
from spotfix.methods.fused.likelihood import Scorer
from spotfix.methods.fused.motion import coast
from spotfix.methods.fused.off_map import Doubt
from spotfix.methods.fused.particles import Cloud
from spotfix.methods.fused.resample import propose, redraw, resample, settle

_DEFAULT_MEMORY = (10 if ON_BOARD else 32) * 1024  # 128 and 576 particles
_STEP_TIMEOUT_S = 3.0
_LONG_AGO_S = -1e6


def particles_within(memory_bytes: int) -> int:
    """As many as the kernel would have in that memory."""
    packs = min((memory_bytes - 3072) // 1408, 2048)
    while 3072 + 1408 * packs + (800 if packs < 6 else 1600 if packs < 12 else 3200) > memory_bytes:
        packs -= 1
    return 32 * packs


def _freshness(elapsed_s: float, change_db: float) -> float:
    """Successive scans share their errors, so one counts for less the sooner it comes and the less
    it differs from the last."""
    novelty = model.REPEAT_TEMPER + (1 - model.REPEAT_TEMPER) * min(change_db / model.NOVEL_DB, 1)
    return novelty * max(0.3, min(math.sqrt(elapsed_s), model.MAX_SPACING))


class Fused(Matching):
    def __init__(
        self, spot_map: Map, memory_bytes: int | None = None, seed: int = 0, particles: int = 0
    ) -> None:
        super().__init__(spot_map)
        count = particles // 32 * 32 or particles_within(memory_bytes or _DEFAULT_MEMORY)
        self._cloud = Cloud(spot_map, count, seed)
        self._scorer = Scorer(self._cloud, self.matcher)
        self._doubt = Doubt(self._cloud, self.matcher)
        self._summary = Summary(self._cloud)
        self._glide = None
        if spot_map.tower_count and spot_map.survey_scans:
            from spotfix.methods.fused.slew import Glide

            self._glide = Glide()
        self._previous = Levels()
        self._gps: Estimate | None = None  # that the scan in hand comes with
        self._alive = self._stepping = self._stepped_ever = False
        self._activity = 0.0  # how much recent scans changed; 1 is usual on the move
        self._speed_mps = 0.0  # at the last scan
        # Times, in seconds from the last scan.
        self._clock_s = 0.0  # that the particles stand at
        self._step_s = 0.0  # of the last step
        self._coasted_s = 0.0  # up to which something other than steps has moved them
        self._placed_s = 0.0  # when a scan last matched, or GPS anchored
        self._renewed_s = 0.0
        self._step_gap_s = 0.0
        self._step_east_m = self._step_north_m = 0.0  # not applied yet

    def anchored_scan(self, scan: Scan, elapsed_s: float, gps: Estimate, out: Estimate) -> None:
        self._gps = gps
        self.scan(scan, elapsed_s, out)
        self._gps = None

    def update(self, scan: Scan, elapsed_s: float, out: Estimate) -> None:
        matched, gps = bool(self.matcher.order), self._gps
        self._advance(elapsed_s)
        self._clock_s = min(self._clock_s - elapsed_s, 0.0)
        self._step_s = max(self._step_s - elapsed_s, _LONG_AGO_S)
        self._coasted_s = max(self._coasted_s - elapsed_s, _LONG_AGO_S)
        self._placed_s = max(self._placed_s - elapsed_s, _LONG_AGO_S)
        self._renewed_s = max(self._renewed_s - elapsed_s, _LONG_AGO_S)
        self._scorer.drift(elapsed_s)
        if gps:
            self._anchor(0.0, gps)
        followed = self._alive
        if matched:
            if self._alive:
                self._take_scan(elapsed_s)
            else:
                self._start()
            self._previous.remember(self.matcher)
            self._placed_s = 0.0
        elif self._alive and not gps:
            self._take_blank_scan(elapsed_s)
        if not self._alive:
            place_at_cell(self.map, self.matcher, out)
            return
        self._summary.update()
        if self._glide:
            self._glide.follow(self._summary, self._scorer.predicted, elapsed_s, followed)
        self._conclude(out)
        self._speed_mps, self._scorer.predicted = self._summary.speed_mps, self._summary.predicted
        if self._doubt.lost < model.SURE_LIMIT and matched and not gps:
            self._doubt.be_sure(out)

    def step(self, step: Step) -> None:
        distance_m, heading_deg = step.distance_m, step.heading_deg
        if heading_deg is None:
            return
        since_s = self.since_scan_s
        gap_s = since_s - self._step_s if self._stepped_ever else 0.0
        if since_s - max(self._step_s, self._clock_s) > STALE_S and not self._stepping:
            self._alive = False
        # A step reaches back to the one before; leave out what has been covered since.
        if gap_s > 0:
            distance_m *= max(0.0, min((since_s - self._coasted_s) / gap_s, 1.0))
        heading = math.radians(heading_deg % 360)
        self._step_east_m += distance_m * math.sin(heading)
        self._step_north_m += distance_m * math.cos(heading)
        self._step_gap_s = min(gap_s, 2 * self._step_gap_s + _STEP_TIMEOUT_S, 60.0)
        self._step_s = since_s
        self._stepping = self._stepped_ever = True
        if self._stepped_m() < self.map.spot_size_m:
            return
        self._apply_steps()
        if self._alive and since_s - self._renewed_s > 2 * model.RENEW_S:
            self._resample(since_s)

    def anchor(self, gps: Estimate) -> None:
        self._catch_up_steps(self.since_scan_s)
        self._anchor(self.since_scan_s, gps)

    def look_ahead(self, ahead_s: float, out: Estimate) -> None:
        if not self._alive:
            out.radius_m += BLIND_SPEED_MPS * ahead_s
            if ahead_s > STALE_S and out.source != "none":
                out.refuse(reasons.STALE)
            return
        known_s = max(self._step_s, self._clock_s) if self._stepping else self._clock_s
        blind_s = max(ahead_s - known_s, 0.0)
        if blind_s > STALE_S:
            out.refuse(reasons.STALE)
            return
        self._summary.update()
        self._conclude(out)
        if out.source == "none":
            return
        if self._stepping and self._step_s > 0:
            out.source = "steps"
        if ahead_s > 10:
            out.reason = reasons.STALE
        # Paths bend and vehicles halt, so the velocity holds for about half a minute.
        cloud, held_s = self._summary, 30 * (1 - math.exp(-blind_s / 30))
        out.x_m += self._step_east_m + cloud.east_mps * held_s
        out.y_m += self._step_north_m + cloud.north_mps * held_s
        doubt_mps = cloud.velocity_sigma_mps + 0.5 * blind_s
        out.radius_m += min(doubt_mps, self._doubt.wander_mps + cloud.speed_mps) * blind_s

    def _stepped_m(self) -> float:
        return math.sqrt(self._step_east_m**2 + self._step_north_m**2)

    def _apply_steps(self) -> None:
        elapsed_s, distance_m = self._step_s - self._clock_s, self._stepped_m()
        if elapsed_s <= 0 and distance_m == 0:
            return
        if self._alive:
            from spotfix.methods.fused.steps import walk

            walk(self._cloud, self._step_east_m, self._step_north_m, elapsed_s)
        self._doubt.x_m += self._step_east_m
        self._doubt.y_m += self._step_north_m
        self._doubt.radius_m += model.STEP_DOUBT * distance_m
        self._step_east_m = self._step_north_m = 0.0
        self._clock_s = max(self._clock_s, self._step_s)

    def _catch_up_steps(self, since_scan_s: float) -> None:
        if self._stepping:
            self._apply_steps()
            timeout_s = max(_STEP_TIMEOUT_S, 1.5 * self._step_gap_s)
            self._stepping = since_scan_s - self._step_s <= timeout_s

    def _advance(self, since_scan_s: float) -> None:
        """Brings the particles up to a time: by the steps while they come, else by velocity."""
        self._catch_up_steps(since_scan_s)
        elapsed_s = since_scan_s - self._clock_s
        if self._stepping or elapsed_s <= 0:
            return
        self._alive = self._alive and elapsed_s <= STALE_S
        if self._alive:
            coast(self._cloud, elapsed_s)
        self._doubt.radius_m += self._doubt.wander_mps * elapsed_s
        self._clock_s = self._coasted_s = since_scan_s

    def _anchor(self, since_scan_s: float, gps: Estimate) -> None:
        from spotfix.methods.fused.gps import anchor

        anchor(self._cloud, gps, self._alive, self._stepping)
        self._alive = True
        if self._glide:
            self._glide.anchor(gps)
        self._doubt.be_sure(gps)
        self._doubt.lost = self._cloud.strayed = 0.0
        self._clock_s = self._coasted_s = self._placed_s = self._renewed_s = since_scan_s

    def _resample(self, since_scan_s: float) -> None:
        resample(self._cloud, self._cloud.count)
        settle(self._cloud)
        self._renewed_s = since_scan_s

    def _renew(self, share: float, prior: float, temper: float) -> None:
        """Resamples, and draws a share of the particles anew from the scan."""
        cloud = self._cloud
        if propose(cloud, self.matcher):
            drawn = 1 + int(share * (cloud.count - 1))
            redraw(cloud, self._scorer.log_likelihood(temper), drawn, prior)
            self._alive, self._renewed_s = True, 0.0
        elif self._alive:
            self._resample(0.0)

    def _start(self) -> None:
        self._renew(1, 1, min(model.START_TEMPER * self.map.tuning["temper"], model.MAX_TEMPER))
        if self._alive:
            self._activity, self._speed_mps = 1.0, 0.0
            self._doubt.start()

    def _liveliness(self, elapsed_s: float, change_db: float) -> float:
        """A device at a halt must not convince itself of a wrong spot."""
        latest = min(change_db / model.ACTIVE_DB, 2)
        self._activity += (latest - self._activity) * min(elapsed_s / model.ACTIVITY_S, 1)
        stepped = self._speed_mps / self._cloud.map_speed_mps if self._stepping else 1
        return max(model.STILL_TEMPER, min(self._activity, stepped, 1))

    def _take_scan(self, elapsed_s: float) -> None:
        matcher, doubt, before = self.matcher, self._doubt, self._previous.count
        change_db = self._previous.change_db(matcher)
        if len(matcher.order) > before and before < KEPT_CELLS:
            change_db += model.NOVEL_DB
        usual, fresh = self.map.tuning["temper"], _freshness(elapsed_s, change_db)
        usual += self._scorer.predicted * (self.map.tuning["predicted_temper"] - usual)
        usual = max(usual, 0.01)
        temper = usual * fresh * self._liveliness(elapsed_s, change_db)
        temper = min(temper * (model.STRANGER_TEMPER if matcher.stranger else 1), model.MAX_TEMPER)
        evidence = self._scorer.weigh(temper, doubt.lost, self._stepping)
        if self._gps:
            return
        score = math.log(max(evidence - model.OUTLIER, 1e-4)) / temper
        fit = doubt.fit(score, change_db, self._speed_mps)
        doubt.judge(elapsed_s, model.LOST_TEMPER * fresh * fit)
        # New particles stand on one scan, so wait for one that says something new.
        if -self._renewed_s < (2 if temper < 0.5 * usual else 1) * model.RENEW_S:
            return
        per_s = model.JUMP_PER_S * (model.STEP_JUMP_SHARE if self._stepping else 1)
        prior = min(-self._renewed_s * (per_s + model.REGAIN * doubt.lost) * temper / usual, 0.5)
        self._renew(model.REDRAWN_SHARE + 0.3 * doubt.lost, prior / evidence, temper)

    def _take_blank_scan(self, elapsed_s: float) -> None:
        """Unknown cells say that the map has been left; silence says nothing."""
        heard = self.matcher.heard
        self._doubt.judge(elapsed_s, model.UNKNOWN_EVIDENCE if heard else 0)
        if not self._stepping:
            self._alive = -self._placed_s <= (model.UNKNOWN_COAST_S if heard else STALE_S)
        if self._alive and -self._renewed_s >= model.RENEW_S:
            self._resample(0.0)

    def _conclude(self, out: Estimate) -> None:
        cloud, matcher = self._summary, self.matcher
        source = "map" if cloud.predicted < 0.5 and self.map.survey_scans else "towers"
        if self._stepping and (not matcher.order or cloud.loose > 0.5):
            source = "steps"
        out.place(cloud.x_m, cloud.y_m, cloud.radius_m, source)
        if self._glide:
            self._glide.trail(out)
        out.set_velocity(cloud.east_mps, cloud.north_mps)
        out.speed_mps = cloud.speed_mps
        if not matcher.order:
            out.reason = matcher.why_unmatched()
        self._doubt.widen(out, self._stepping)
