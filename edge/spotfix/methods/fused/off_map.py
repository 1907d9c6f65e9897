"""Off the map: the probability q that the device is where no spot is, and the radius that follows.

It is a hidden Markov model of two states. The weight that ran off the paths adds to the chance of
leaving, and a scan's score at the particles is the evidence:

    q = q exp(-RETURN_PER_S dt) + (1 - q) (LEAVE_PER_S dt + the unusual loss of weight)
    q = q / (q + (1 - q) exp(FIT_TEMPER * the scan's weight * (score - the score needed)))
"""

import math

from spotfix import reasons
from spotfix.estimate import Estimate
from spotfix.methods.fused import limits, model
from spotfix.methods.fused.reckoning import reckoned_fix
from spotfix.model import TRACK_MARGIN_M, UNSURVEYED_REACH_M

TYPE_CHECKING = False
if TYPE_CHECKING:
    from spotfix.methods.fused.estimate import Summary
    from spotfix.methods.fused.state import State


def usual_score(f: "State") -> float:
    """What a scan scores, as a rule, where the map has no spot."""
    scan = f.scan
    unknown = (
        0 if f.modem.unmapped else min(scan.heard - len(scan.order), limits.MOST_UNKNOWN_CELLS)
    )
    score = model.FIT_NEEDED - f.map.tuning["surprise"]
    score -= model.PREDICTED_ALLOWANCE * f.cloud.predicted
    return score + model.FIT_PER_UNKNOWN * (unknown + scan.serving_unknown)


def map_evidence(f: "State", score: float) -> float:
    halted = max(1 - f.cloud.speed_mps / f.particles.map_speed_mps, 0.0)
    changing = 0.0 if f.steps.sensor else min(f.still.change_db / model.NOVEL_DB, 1.0)
    needed = usual_score(f) + model.FIT_TO_RETURN * f.off_map
    needed += model.FIT_WHILE_HALTED * halted * changing
    return model.FIT_TEMPER * (score - needed)


def update(f: "State", elapsed_s: float, log_evidence: float) -> None:
    dt = min(elapsed_s, model.SETTLE_S)
    leave = 1 - math.exp(-model.LEAVE_PER_S * dt - max(f.off_path_loss, 0.0))
    off = f.off_map * math.exp(-model.RETURN_PER_S * dt) + (1 - f.off_map) * leave
    off = max(limits.LEAST_OFF_MAP, min(off, limits.MAX_OFF_MAP))
    f.off_map = min(off / (off + (1 - off) * math.exp(min(log_evidence, 80))), limits.MAX_OFF_MAP)
    f.off_path_loss = 0.0


def widen(f: "State", cloud: "Summary", out: Estimate) -> None:
    reckoned, matched = f.reckoning.here, bool(f.scan.order)
    has_reckoning = reckoned.source != "none"
    off_map = max(f.off_map, cloud.off_path * cloud.off_path)
    steps_lead = has_reckoning and f.steps.has_direction()
    # Steps know the way through a dark stretch better than a map that had to guess it.
    if steps_lead and reckoned.radius_m < cloud.placement_m:
        reckoned_fix(f, out)
        return
    bound_m, gap_m = _cell_bound_m(f, out), out.apart_m(reckoned)
    reckoning_tighter = has_reckoning and reckoned.radius_m < bound_m
    if off_map > 0.5 and reckoning_tighter and (not matched or gap_m > reckoned.radius_m):
        # A faulty sensor also leads the particles off the paths, so they may yet be right.
        cloud_m = min(gap_m + out.radius_m, bound_m) if matched else 0.0
        reckoned_fix(f, out)
        out.radius_m = max(out.radius_m, cloud_m)
    else:
        if has_reckoning:
            bound_m = min(bound_m, gap_m + reckoned.radius_m)
        # The 95% point of the two states' mixture lies further out, the likelier the second is.
        share = max(off_map, limits.LEAST_OFF_MAP) ** model.WIDEN_POWER
        out.radius_m = max(out.radius_m, share * min(bound_m, TRACK_MARGIN_M))
        if bound_m >= limits.NOWHERE_M and off_map > 0.5:
            out.refuse(f.scan.why_unmatched())
    if off_map > 0.5 and matched:
        out.reason = reasons.OFF_MAP


def _cell_bound_m(f: "State", start: Estimate) -> float:
    """How far from a position the device can be, going by the cell that it hears."""
    scan = f.scan
    if not scan.order and scan.sibling < 0:
        return limits.NOWHERE_M
    margin_m = UNSURVEYED_REACH_M
    if scan.lead_serves and scan.lead_has_id:
        margin_m = model.SERVING_MARGIN_M
    elif scan.sibling < 0:  # a code may be that of another cell, further away
        margin_m *= limits.CODE_REACH
    x_m, y_m, _, reach_m = f.map.area(scan.cell_at(0) if scan.order else scan.sibling)
    return start.distance_m(x_m, y_m) + reach_m + margin_m
