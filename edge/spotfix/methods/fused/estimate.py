"""Estimate: turns the particles into one position, radius and velocity.

    position = the weighted geometric median, since the belief is often split
    radius^2 = (scale * the distance that holds 95% of the weight + floor)^2 + placement^2

The builder fits the scale and the floor to each map. The placement is the 95% error with which the
particles' spots were placed, where they were mapped with no GPS.
"""

import math

from spotfix.estimate import Estimate
from spotfix.map import layout
from spotfix.methods.fused import limits, model, off_map
from spotfix.methods.fused.particles import Particles
from spotfix.projection import length

TYPE_CHECKING = False
if TYPE_CHECKING:
    from spotfix.methods.fused.state import State


class Summary:
    """The particles in a few numbers."""

    x_m = y_m = spread_m = 0.0  # the geometric median, and the radius that holds 95%
    east_mps = north_mps = speed_mps = velocity_sigma_mps = 0.0
    off_path = predicted = 0.0  # shares of the weight
    placement_m = 0.0  # how well their spots are placed


def summarise(p: Particles) -> Summary:
    out = Summary()
    out.x_m, out.y_m = _median_m(p)
    out.spread_m = _spread_m(p, out.x_m, out.y_m)
    with p.scratch as row:
        weighted = row(p.weight).times(p.speed_mps)
        out.east_mps, out.north_mps = weighted.dot(p.east), weighted.dot(p.north)
        out.speed_mps = weighted.total()
        variance = weighted.dot(p.speed_mps) - out.east_mps**2 - out.north_mps**2
        out.velocity_sigma_mps = math.sqrt(max(variance, 0))
        on = p.on_path(row())
        out.off_path = p.weight.dot(row(1).minus(on))
        if p.map.tower_count or not p.map.survey_scans:
            out.predicted = p.weight.dot(p.plane("evidence", row()).below(1).times(on))
        if "placement" in p.map.planes:
            error_m = p.plane("placement", row()).squared().over(layout.PLACEMENT_UNIT)
            out.placement_m = math.sqrt(p.weight.dot(error_m.squared()))
    return out


def _median_m(p: Particles) -> tuple[float, float]:
    """Weiszfeld's iteration from the mean: the median stays on one part of a split belief.

    The sums are taken about the current point, since float32 would round whole coordinates.
    """
    soft_m2 = (limits.MEDIAN_SOFT_SPOTS * p.map.spot_size_m) ** 2
    x_m, y_m = p.weight.dot(p.x_m), p.weight.dot(p.y_m)
    for _ in range(limits.MEDIAN_ROUNDS):
        with p.scratch as row:
            dx_m, dy_m = row(p.x_m).minus(x_m), row(p.y_m).minus(y_m)
            distance_m = row(dx_m).squared().plus_product(dy_m, dy_m).plus(soft_m2).sqrt()
            pull = row(p.weight).over(distance_m)
            total = pull.total()
            x_m += pull.dot(dx_m) / total
            y_m += pull.dot(dy_m) / total
    return x_m, y_m


def _spread_m(p: Particles, x_m: float, y_m: float) -> float:
    """Bisection on a log scale."""
    with p.scratch as row:
        distance_m = row().length_of(row(p.x_m).minus(x_m), row(p.y_m).minus(y_m))
        beyond, low_m = row(), limits.LEAST_QUANTILE * p.weight.dot(distance_m)
        high_m = limits.QUANTILE_SPAN * low_m
        for _ in range(limits.QUANTILE_ROUNDS):
            middle_m = math.sqrt(low_m * high_m)
            if p.weight.dot(beyond.set(distance_m).above(middle_m)) > 0.05:
                low_m = middle_m
            else:
                high_m = middle_m
    return high_m


def limit_slew(f: "State", cloud: Summary, elapsed_s: float, followed: bool) -> None:
    """The weight can pass between surveyed and predicted spots, far apart, in one scan.

    `followed` is false if the last fix did not come from these particles.
    """
    shares = cloud.predicted, f.cloud.predicted
    crossing = (
        f.map.survey_scans and max(shares) > limits.SHARED and min(shares) < 1 - limits.SHARED
    )
    limited = followed and (crossing or f.slew_east_m or f.slew_north_m)
    east_m, north_m = f.shown_x_m - cloud.x_m, f.shown_y_m - cloud.y_m
    gap_m, allowed_m = length(east_m, north_m), (model.SLEW_MPS + cloud.speed_mps) * elapsed_s
    kept = 1 - allowed_m / gap_m if limited and gap_m > allowed_m else 0.0
    f.slew_east_m, f.slew_north_m = kept * east_m, kept * north_m
    f.shown_x_m, f.shown_y_m = cloud.x_m + f.slew_east_m, cloud.y_m + f.slew_north_m


def conclude(f: "State", cloud: Summary, out: Estimate) -> None:
    tuning = f.map.tuning
    radius_m = tuning["fused_scale"] * cloud.spread_m + tuning["fused_floor_m"]
    predicted_m = model.PREDICTED_SCALE * cloud.spread_m + tuning["predicted_floor_m"]
    radius_m += cloud.predicted * (predicted_m - radius_m)
    radius_m = length(radius_m, cloud.placement_m) + length(f.slew_east_m, f.slew_north_m)
    if not f.steps.sensor:
        radius_m = max(radius_m, model.SILENT_SHARE * f.still.unheard_m)
    source = "map" if cloud.predicted < 0.5 and f.map.survey_scans else "towers"
    out.place(cloud.x_m + f.slew_east_m, cloud.y_m + f.slew_north_m, radius_m, source)
    out.set_velocity(cloud.east_mps, cloud.north_mps)
    out.speed_mps = cloud.speed_mps
    if not f.scan.order:
        out.source = "steps" if f.steps.sensor else source
        out.reason = f.scan.why_unmatched()
    off_map.widen(f, cloud, out)
