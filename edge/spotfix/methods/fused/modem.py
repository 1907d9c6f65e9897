"""Learns how this modem differs from the survey's: in its levels, and in the neighbours it reports.

The offset of the levels takes one Kalman step for each scan, from the slope g and the curvature h
of the scan's log likelihood by the offset, with P its variance and k the scan's weight:

    offset += P k g / (1 + P k h)        1 / P += k (h - the variance of g over the particles)
"""

from spotfix.map import layout
from spotfix.methods.fused import limits, model
from spotfix.methods.fused.likelihood import Fit
from spotfix.model import MAX_OFFSET_DB

TYPE_CHECKING = False
if TYPE_CHECKING:
    from spotfix.methods.fused.state import State


class Modem:
    def __init__(self) -> None:
        self.offset_db = 0.0  # this modem's levels less the survey's
        self.offset_variance = model.OFFSET_SIGMA_DB**2
        self.scans = 0.0  # counted in the next two means
        self.heard = self.expected = 0.0  # neighbours in a scan, and in the map there
        self.reported = 1.0  # the share of the map's neighbours that the modem reports
        self.unmapped = False  # the modem reports neighbours, and the survey's did not

    def learn_offset(self, fit: Fit, temper: float, elapsed_s: float) -> None:
        prior_variance = model.OFFSET_SIGMA_DB**2
        variance = self.offset_variance + model.OFFSET_DRIFT_DB2_PER_S * elapsed_s
        variance = min(variance, prior_variance)
        weight = model.OFFSET_GAIN * temper
        # What the particles disagree on tells nothing about the offset.
        variance /= 1 + variance * weight * max(fit.curvature - fit.slope_variance, 0.0)
        # `small` falls from 1 to a half at half the prior's spread.
        small = 1 / (1 + 4 * self.offset_db * self.offset_db / prior_variance)
        pulled_db = self.offset_db * (1 - model.OFFSET_PULL * temper * small * small)
        gain = variance * weight / (1 + variance * weight * fit.curvature)
        self.offset_db = max(-MAX_OFFSET_DB, min(pulled_db + gain * fit.slope, MAX_OFFSET_DB))
        self.offset_variance = variance

    def learn_neighbours(self, f: "State") -> None:
        """A spot's energy, the sum of its squared detection probabilities, counts the cells that
        are surely heard there. One of them serves."""
        self.scans = min(self.scans + 1, model.HABIT_SCANS)
        share = 1 / self.scans
        self.heard += share * (f.scan.heard - 1 - self.heard)
        spot = f.map.spot_in(f.map.square(f.cloud.x_m), f.map.square(f.cloud.y_m))
        if not f.alive or spot < 0 or not f.map.planes["evidence"][spot]:
            return
        expected = max(f.map.wide("energy", spot) / layout.SUM_UNIT - 1, 0.0)
        self.expected += share * (expected - self.expected)
        # Each mean is given one neighbour more in all, so that two means of none agree.
        self.reported = min((self.heard + share) / (self.expected + share), 1.0)
        self.unmapped = self.heard > model.HABIT_SCANS * self.expected + limits.SCORED_CELLS * share
