"""The likelihood of a scan at a spot, and the modem's level offset."""

from spotfix.arrays.rows import Row
from spotfix.arrays.spot_reader import MEAN, PROBABILITY, SPREAD, level_dbm, ta_steps
from spotfix.map import layout
from spotfix.matching import Matcher
from spotfix.methods.fused import model
from spotfix.methods.fused.particles import Cloud

_SCORED_CELLS = 16
_MAX_OFFSET_DB = 25.0
_EXCUSE = -layout.DETECT_SPAN / (1 - layout.DETECT_FLOOR) / 255


class Scorer:
    """Scores the matcher's scan."""

    def __init__(self, cloud: Cloud, matcher: Matcher) -> None:
        self._cloud = cloud
        self._matcher = matcher
        self.predicted = 0.0  # share of the weight on predicted spots, at the last scan
        self._offset_db = 0.0
        self._offset_variance = self._first_variance = model.OFFSET_SIGMA_DB**2

    def drift(self, elapsed_s: float) -> None:
        variance = self._offset_variance + model.OFFSET_DRIFT_DB2_PER_S * elapsed_s
        self._offset_variance = min(variance, self._first_variance)

    def weigh(self, temper: float, lost: float, stepping: bool) -> float:
        """Weighs the particles by the scan. Returns their mean factor."""
        cloud = self._cloud
        score, slope, curvature, on, _, _, _, _, _ = cloud.work
        loose = temper * (model.STEP_OFF_LOOSE if stepping else model.OFF_LOOSE)
        cloud.spread(self.log_likelihood(temper)).minus(loose).times(cloud.on_map(on)).plus(loose)
        weight = cloud.weight.times(score.at_most(30).exp().plus(model.OUTLIER))
        evidence = cloud.normalise()

        # One Kalman step on the offset. What the particles disagree on tells nothing about it.
        mean_slope = weight.dot(cloud.spread(slope))
        mean_curvature = weight.dot(cloud.spread(curvature))
        disagreement = weight.dot(slope.squared()) - mean_slope * mean_slope
        gain = model.OFFSET_GAIN * temper * (1 - 0.7 * lost)
        # A wrong place can mimic a wrong offset for a while, so no scan may settle much.
        learned = self._offset_variance * gain * max(mean_curvature - disagreement, 0)
        self._offset_variance /= 1 + min(learned, model.OFFSET_SETTLING)
        # Mostly the modem is the survey's, so a small offset is drawn back to none.
        small = 1 / (1 + (self._offset_db / model.OFFSET_PULL_DB) ** 2)
        self._offset_db *= 1 - model.OFFSET_PULL * min(temper, 1) * small * small
        move = self._offset_variance * gain
        offset_db = self._offset_db + mean_slope * move / (1 + move * mean_curvature)
        self._offset_db = max(-_MAX_OFFSET_DB, min(offset_db, _MAX_OFFSET_DB))
        return evidence

    def log_likelihood(self, temper: float) -> Row:
        """At the reader's spots, less that off the map, tempered. It is the first work row, and
        the next two hold the score's derivatives by the level offset."""
        matcher, reader = self._matcher, self._cloud.reader
        product, slope, curvature, excused, silence, _, _, _, _ = self._cloud.work
        product.set(1)
        excused.set(1)
        slope.set(0)
        curvature.set(0)
        for rank in range(min(len(matcher.order), _SCORED_CELLS)):
            if reader.seek(reader.map.heard, matcher.cell_at(rank)):
                self._score_heard(matcher.dbm_at(rank))
            else:
                product.times(model.HEARD_FLOOR)
        if matcher.lead_serves:
            self._score_serving()
        # The spot's silence loses the share of the cells that were heard after all.
        reader.plane("silence", silence).over(layout.SUM_UNIT).plus(excused.log())
        score = product.log().minus_product(silence, model.UNHEARD_POWER)
        doublings = reader.plane("evidence", silence).over(layout.EVIDENCE_UNIT)
        score.plus(doublings.at_least(0.5).at_most(3).times(model.POPULAR))
        return score.minus(self._off_map_score() + 2 * model.POPULAR).times(temper)

    def _score_heard(self, dbm: float) -> None:
        """Floor + sqrt(P(detection)) t(level), with Student's t of three degrees of freedom."""
        reader = self._cloud.reader
        product, slope, curvature, excused, known, precision, residual, tail, fit = self._cloud.work
        reader.entry(SPREAD, precision)
        known.set(precision).above(0 if dbm else 255)
        doubt = model.OFFSET_DOUBT * self._offset_variance + 0.25
        precision.over(layout.SPREAD_UNIT).squared().plus(doubt).inverse()
        level_dbm(reader.entry(MEAN, residual)).taken_from(dbm - self._offset_db)
        per_tail = tail.set(residual).squared().times(precision).times(model.LEVEL_TAIL).plus(1)
        fit.set(precision).sqrt().times(model.LEVEL_PEAK_DB).over(per_tail).over(per_tail)
        fit.minus(1).times(known).plus(1)
        firmness = precision.times(known).over(per_tail).times(4 * model.LEVEL_TAIL)

        detect = reader.entry(PROBABILITY, known)
        excused.times(tail.set(detect).times(_EXCUSE).plus(1))
        fit.times(detect.over(255).sqrt())
        firmness.times(fit)
        product.times(fit.plus(model.HEARD_FLOOR))
        curvature.plus(firmness.over(fit))
        slope.plus(firmness.times(residual))

    def _score_serving(self) -> None:
        reader, ta = self._cloud.reader, self._matcher.ta
        product, _, _, _, known, spread, z, fit, _ = self._cloud.work
        reader.seek(reader.map.served, self._matcher.cell_at(0))
        if ta is None:
            fit.set(1)
        else:
            known.set(reader.entry(SPREAD, spread)).above(0)
            spread.over(layout.SPREAD_UNIT).at_least(0.25)
            ta_steps(reader.entry(MEAN, z), fit).minus(ta).over(spread)
            peak = model.TA_PEAK_STEPS + model.PREDICTED_TA_PEAK * self.predicted
            fit.set(peak).over(spread).over(z.squared().over(3).plus(1).squared())
            fit.plus(model.TA_FLOOR - 1).times(known).plus(1)
        product.times(fit.times(reader.entry(PROBABILITY, z)).over(255).plus(model.SERVING_FLOOR))

    def _off_map_score(self) -> float:
        matcher = self._matcher
        known = len(matcher.order)
        score = model.OFF_BASE - model.PREDICTED_ALLOWANCE * self.predicted
        if matcher.serving >= 0:
            score += model.OFF_SERVING_KNOWN if matcher.lead_serves else model.OFF_SERVING_UNKNOWN
        score += model.OFF_PER_KNOWN * min(known, _SCORED_CELLS)
        return score + model.OFF_PER_UNKNOWN * min(matcher.heard - known, 6)
