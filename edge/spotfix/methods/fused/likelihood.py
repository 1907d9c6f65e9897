"""Update: weighs the particles by the likelihood of a scan at their spots.

    score = sum over the cells heard of  log(MISFIT_FLOOR + sqrt(P(heard)) * t(level))
          + UNHEARD_POWER * sum over the others of  log(1 - P(heard))
          + log(SERVING_FLOOR + P(serves) * (MISFIT_FLOOR + t(timing advance)))
    weight *= 1 + exp(temper * (score - OUTLIER_SCORE))

t is Student's, with three degrees of freedom. The root of P(heard) is taken because the cells that
are heard change more slowly than their levels.
"""

import math

from spotfix.arrays.rows import Row, Scratch
from spotfix.arrays.spot_reader import MEAN, PROBABILITY, SPREAD, level_dbm, ta_steps
from spotfix.map import layout
from spotfix.methods.fused import limits, model, off_map
from spotfix.model import OVERDUE_S

TYPE_CHECKING = False
if TYPE_CHECKING:
    from spotfix.methods.fused.state import State

_DETECT_SHARE = layout.DETECT_SPAN / (1 - layout.DETECT_FLOOR)


class Scores:
    """The scan's score at each of the reader's spots, and its derivatives by the level offset."""

    def __init__(self, f: "State", row: Scratch) -> None:
        self.score, self.slope, self.curvature = row(1), row(0), row(0)
        scan, reader = f.scan, f.particles.reader
        with row:
            # `excused` gathers the part of each spot's silence that belongs to cells heard.
            product, excused = self.score, row(1)
            most = 1 if f.modem.unmapped and scan.lead_serves else limits.SCORED_CELLS
            for rank in range(min(len(scan.order), most)):
                if reader.seek(f.map.heard, scan.cell_at(rank)):
                    self._score_level(f, scan.dbm_at(rank), product, excused)
                else:
                    product.times(model.MISFIT_FLOOR)
            if scan.lead_serves:
                _score_serving(f, product)
            silence = reader.plane("silence", row()).over(layout.SUM_UNIT).plus(excused.log())
            product.log().minus_product(silence, model.UNHEARD_POWER * f.modem.reported)

    def _score_level(self, f: "State", dbm: float, product: Row, excused: Row) -> None:
        reader, modem = f.particles.reader, f.modem
        with f.particles.scratch as row:
            detect = reader.entry(PROBABILITY, row()).over(255)
            with row:
                excused.times(row(detect).times(-_DETECT_SHARE).plus(1))
            spread = reader.entry(SPREAD, row())
            known = row(spread).at_most(1) if dbm else row(0)
            precision = spread.over(layout.SPREAD_UNIT).squared()
            precision.plus(
                limits.OFFSET_VARIANCES * modem.offset_variance + limits.LEAST_SPREAD
            ).inverse()
            residual = level_dbm(reader.entry(MEAN, row())).taken_from(dbm - modem.offset_db)
            tail = row(residual).squared().times(precision).plus(1).inverse()
            fit = row(precision).sqrt().times(model.LEVEL_PEAK_DB).times(tail).times(tail)
            fit.minus(model.NO_LEVEL_FIT).times(known).plus(model.NO_LEVEL_FIT).times(detect.sqrt())
            curvature = known.times(fit).times(tail).times(precision).times(4)
            product.times(fit.plus(model.MISFIT_FLOOR))
            self.curvature.plus(curvature.over(fit))
            self.slope.plus_product(curvature, residual)


def _score_serving(f: "State", product: Row) -> None:
    reader, ta = f.particles.reader, f.scan.ta
    # A modem that reports no neighbours has only this term to tell where other cells serve.
    neighbours = 0.0 if f.modem.unmapped else min(f.modem.heard, 1.0)
    floor = model.LONE_SERVING_FLOOR + (model.SERVING_FLOOR - model.LONE_SERVING_FLOOR) * neighbours
    reader.seek(f.map.served, f.scan.cell_at(0))
    with f.particles.scratch as row:
        fit = row(1)
        if ta is not None:
            spread = reader.entry(SPREAD, row())
            known = row(spread).at_most(1)
            spread.over(layout.SPREAD_UNIT).at_least(limits.LEAST_SPREAD)
            z = ta_steps(reader.entry(MEAN, row()), row()).minus(ta).over(spread)
            tail = z.squared().over(3).plus(1).inverse()
            peak = model.TA_PEAK_STEPS + model.PREDICTED_TA_PEAK * f.cloud.predicted
            fit.replace(known, tail.squared().times(peak).over(spread).plus(model.MISFIT_FLOOR))
        product.times(fit.times(reader.entry(PROBABILITY, row())).over(255).plus(floor))


def outlier_score(f: "State") -> float:
    return model.OUTLIER_SCORE - model.PREDICTED_ALLOWANCE * f.cloud.predicted


class Fit:
    """How a scan fitted the particles."""

    evidence = 0.0  # the mean factor on the weights
    score = 0.0  # of a spot that would give that factor
    slope = curvature = slope_variance = 0.0  # by the level offset, over the particles


def update(f: "State", temper: float) -> Fit:
    p, outlier, fit = f.particles, outlier_score(f), Fit()
    with p.scratch as row:
        scores, on = Scores(f, row), p.on_path(row())
        # Only steps with a direction can lead a particle where there is no path.
        directed = f.steps.has_direction()
        off_path = off_map.usual_score(f) - model.OFF_PATH_PENALTY if directed else outlier
        exponent = row(off_path).replace(on, p.spread(scores.score)).minus(outlier).times(temper)
        p.weight.times(exponent.at_most(limits.MAX_EXPONENT).exp().plus(1))
        fit.evidence = p.normalise()
        fit.score = outlier + math.log(max(fit.evidence - 1, 1e-4)) / temper
        slope = p.spread(scores.slope).times(on)
        fit.slope = p.weight.dot(slope)
        fit.curvature = p.weight.dot(p.spread(scores.curvature).times(on))
        fit.slope_variance = p.weight.dot(slope.squared()) - fit.slope * fit.slope
    return fit


def update_silent(f: "State", elapsed_s: float) -> float:
    """Weighs the particles by a scan that heard nothing, and returns the weight on silent spots.

    A modem can fall silent anywhere, so silence favours silent spots and ranks no others.
    """
    p, favour = f.particles, math.exp(min(elapsed_s / OVERDUE_S, 1.0))
    with p.scratch as row:
        silent = (
            p.plane("energy", row())
            .below(limits.SILENT_ENERGY * layout.SUM_UNIT)
            .times(p.on_path(row()))
        )
        p.weight.times(row(silent).times(favour - 1).plus(1))
        p.normalise()
        return p.weight.dot(silent)
