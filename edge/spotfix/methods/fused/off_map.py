"""Judges whether the device is on the map at all, and widens the radius as far as it doubts."""

import math

from spotfix import reasons
from spotfix.matching import Matcher
from spotfix.methods.base import Estimate
from spotfix.methods.fused import model
from spotfix.methods.fused.particles import Cloud

_NEVER_SURE_M = 1e7


class Doubt:
    def __init__(self, cloud: Cloud, matcher: Matcher) -> None:
        self._cloud = cloud
        self._matcher = matcher
        self.lost = 0.0  # probability that the device is off the map, where no particle is
        # The fix when `lost` was last small, carried on, and how fast its radius grows.
        self.x_m = self.y_m = self.radius_m = self.wander_mps = 0.0

    def start(self) -> None:
        self.lost = model.LOST_AT_STRANGE_START if self._matcher.stranger else model.LOST_AT_START
        self.radius_m = _NEVER_SURE_M
        self.wander_mps = model.WANDER_SPEED_SHARE * self._cloud.map_speed_mps
        self._cloud.strayed = 0.0

    def be_sure(self, here: Estimate) -> None:
        self.x_m, self.y_m, self.radius_m = here.x_m, here.y_m, here.radius_m
        speed_mps = max(here.speed_mps or 0, self._cloud.map_speed_mps)
        self.wander_mps = model.WANDER_SPEED_SHARE * speed_mps

    def judge(self, elapsed_s: float, log_evidence: float) -> None:
        """Two states, on the map and off it. The weight that ran off the paths is the chance of
        leaving."""
        dt = min(elapsed_s, 10)
        leave = min(model.LEAVE_PER_S * dt + max(self._cloud.strayed, 0), 0.9)
        lost = self.lost * math.exp(-model.RETURN_PER_S * dt) + (1 - self.lost) * leave
        self.lost = min(lost / (lost + (1 - lost) * math.exp(log_evidence)), model.MAX_LOST)
        self._cloud.strayed = 0.0

    def fit(self, score: float, change_db: float, speed_mps: float) -> float:
        """How far a scan's mean score over the particles speaks for being on the map.

        Off the map some spot always fits a little, so the fit must be better to end a doubt than
        to start none. And particles at a path's end cannot explain levels that keep changing.
        """
        known, still = len(self._matcher.order), max(1 - speed_mps / self._cloud.map_speed_mps, 0)
        needed = (
            model.FIT_NEEDED
            - self._cloud.map.tuning["surprise"]
            + model.FIT_PER_KNOWN * known
            + model.FIT_PER_UNKNOWN * min(self._matcher.heard - known, 6)
            + model.FIT_TO_RETURN * self.lost
            + model.FIT_WHILE_STILL * still * min(change_db / model.MOVING_DB, 1)
        )
        return max(-model.WORST_FIT, min(score - needed, model.BEST_FIT))

    def widen(self, out: Estimate, stepping: bool) -> None:
        if self.lost <= model.DOUBT_LIMIT:
            return
        # Off the map the device is within reach of where it was last sure, and of what it hears.
        matcher, wide_m = self._matcher, _NEVER_SURE_M
        if matcher.order:
            x_m, y_m, _, reach_m = matcher.map.area(matcher.cell_at(0))
            margin_m = model.MARGIN_M if matcher.lead_serves else model.STRANGE_MARGIN_M
            wide_m = out.distance_m(x_m, y_m) + reach_m + margin_m
            if self.lost > model.LOST_LIMIT:
                out.reason = reasons.OFF_MAP
        # Steps lead on from the sure place, while the particles leap between spots that fit.
        if stepping and self.radius_m < min(wide_m, out.distance_m(self.x_m, self.y_m)):
            out.x_m, out.y_m, out.radius_m, out.source = self.x_m, self.y_m, self.radius_m, "steps"
        wide_m = min(wide_m, self.radius_m)
        # The 95% point of the two states' mixture lies further out the likelier the second is.
        share = (1 - model.DOUBT_LIMIT / self.lost) / (1 - model.DOUBT_LIMIT)
        out.radius_m = max(out.radius_m, share * wide_m)
        if wide_m >= _NEVER_SURE_M:
            out.refuse(matcher.why_unmatched())
