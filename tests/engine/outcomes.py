"""Judging a tracker on an edited trip, against the GPS of the trip as it was."""

import math
from statistics import median

from spotfix import Gps, Scan, Step, Tracker
from spotfix_tools.evaluation.scores import compare


class Run:
    """The fixes of a trip with a scan a second, beside their errors. A slice is a `Run` too."""

    def __init__(self, outcomes):
        self.outcomes = outcomes
        self.fixes = [outcome.fix for outcome in outcomes]
        self.errors_m = [outcome.error_m for outcome in outcomes if outcome.truth]

    def __getitem__(self, seconds):
        return Run(self.outcomes[seconds])

    @property
    def median_m(self):
        return median(self.errors_m)

    @property
    def median_radius_m(self):
        return median(fix.accuracy_m or math.inf for fix in self.fixes)

    @property
    def holds(self):
        """The share of the scans that get no fix, or one whose radius holds the truth."""
        missed = [error_m for error_m, radius_m in self._placed() if error_m > radius_m]
        return 1 - len(missed) / len(self.errors_m)

    @property
    def confidently_wrong(self):
        """How many fixes are more than five radii and 200 m from the truth."""
        return sum(error_m > max(5 * radius_m, 200) for error_m, radius_m in self._placed())

    def _placed(self):
        return [(o.error_m, o.fix.accuracy_m) for o in self.outcomes if o.truth and o.fix.lat]


def run(tracker, fed, truth):
    return Run(compare(tracker.locate(fed), truth))


def runs(spot_map, backend, fed, truth):
    """With several seeds, for a trip so short or so ambiguous that one seed's luck would decide."""
    return [run(Tracker(spot_map, backend=backend, seed=seed), fed, truth) for seed in range(5)]


def edited(trip, kind, edit, from_s=0, to_s=math.inf):
    """The trip with `edit` applied to the events of a kind between two times. None drops one."""
    start_ms, events = trip[0].time_ms, []
    for event in trip:
        if isinstance(event, kind) and from_s <= (event.time_ms - start_ms) / 1000 < to_s:
            event = edit(event)
        events += [event] if event else []
    return events


def no_gps(trip, from_s=0, to_s=math.inf):
    return edited(trip, Gps, lambda _: None, from_s, to_s)


def no_steps(trip, from_s=0, to_s=math.inf):
    return edited(trip, Step, lambda _: None, from_s, to_s)


def no_cells(trip, from_s=0, to_s=math.inf):
    return edited(trip, Scan, lambda scan: Scan(scan.time_ms, []), from_s, to_s)
