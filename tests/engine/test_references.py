"""`hmm` and `bayes` against other implementations of their models."""

import math
from collections import defaultdict

import numpy as np
import pytest

from benchmarks.speed.plain_hmm import PlainHmm
from spotfix import Scan, Tracker
from spotfix.matching import Matcher
from spotfix.methods import bayes_model
from spotfix_tools.mapping.reader import decode


def matched(spot_map, scan):
    matcher = Matcher(spot_map)
    matcher.match(scan)
    return matcher.levels(), matcher.lead_serves


@pytest.mark.slow
@pytest.mark.parametrize("interval_s", [1, 5])
def test_hmm_agrees_with_hmmlearn(town, backend, interval_s):
    spot_map, scans = town
    scans = scans[::interval_s][:12]
    heard = [[cell for cell, _ in matched(spot_map, scan)[0]] for scan in scans]
    plain = PlainHmm(decode(spot_map), interval_s)
    library, likelihoods = plain.in_hmmlearn(heard[0][0]), np.array([*map(plain.likelihood, heard)])
    tracker = Tracker(spot_map, "hmm", backend)
    for count, scan in enumerate(scans, 1):
        fix = tracker.feed(scan)
        # At the last step, the smoothed posterior is the forward pass's.
        forward = library.predict_proba(likelihoods[:count])[-1]
        ours = np.zeros(spot_map.spot_count)
        belief = tracker._worker.belief()
        ours[list(belief)] = list(belief.values())
        # The map stores each spot's likelihood of silence to one part in 2,000.
        assert ours == pytest.approx(forward, rel=0.01, abs=1e-6)
        x_m, y_m = spot_map.plane.to_xy(fix.lat_e7, fix.lon_e7)
        spot = spot_map.spot_in(spot_map.square(x_m), spot_map.square(y_m))
        assert forward[spot] > 0.99 * forward.max()


class PlainBayes:
    """The paper's filter in plain loops."""

    def __init__(self, model):
        self.heard, self.served = defaultdict(dict), defaultdict(dict)
        for table, e in (self.heard, model.heard), (self.served, model.served):
            for cell, spot, *values in zip(e.cell, e.spot, e.probability, e.mean, e.spread):
                table[cell][spot] = values

    def usual(self, cell, spot):
        return spot in self.heard[cell] and self.heard[cell][spot][0] >= 0.25

    def candidates(self, serving, ta, previous):
        def served_by(cell):
            return {
                spot: v for spot, v in self.served[cell].items() if v[0] > bayes_model.SERVED_SHARE
            }

        def in_ring(spot):
            _, mean, spread = self.served[serving].get(spot, (0, math.nan, 0))
            return not abs(mean - ta) > 2 * spread + 0.5

        left = served_by(previous)
        outsiders = {s: v for s, v in left.items() if self.usual(serving, s) and in_ring(s)}
        own = served_by(serving)
        ring = {s: v for s, v in own.items() if in_ring(s)}
        found = outsiders or ring or own or self.heard[serving]
        return {spot: share**0.25 for spot, (share, _, _) in found.items()}

    def weight(self, spot, levels):
        factors, listed = [], []
        for cell, dbm in levels:
            z = bayes_model.UNLISTED_SIGMAS
            if spot in self.heard[cell]:
                z = (dbm - self.heard[cell][spot][1]) / bayes_model.LEVEL_SIGMA_DB
            factors.append(math.exp(-z * z / 2))
        usual = [at[spot][1] for cell, at in list(self.heard.items()) if self.usual(cell, spot)]
        for cell, _ in levels[1:]:
            known = self.usual(cell, spot)
            listed.append(sum(dbm > self.heard[cell][spot][1] for dbm in usual) if known else 99)
        weight = math.prod(factors) ** (1 / len(factors))
        weight += bayes_model.DEGREE_BONUS * sum(stronger < 7 for stronger in listed)
        return weight + bayes_model.STRONGEST_BONUS * sum(stronger < 3 for stronger in listed[:1])


@pytest.mark.slow
@pytest.mark.parametrize("outsiders", [True, False])
def test_bayes_agrees_with_plain_loops(town, backend, outsiders):
    spot_map, scans = town
    model, tracker = decode(spot_map), Tracker(spot_map, "bayes", backend, outsiders=outsiders)
    plain, previous, checked, handovers = PlainBayes(model), None, 0, 0
    for number, scan in enumerate(scans[::2]):
        fix = tracker.feed(Scan(2000 * number, scan.cells))
        levels, serves = matched(spot_map, scan)
        serving = levels[0][0] if serves else None
        left = previous if outsiders and previous != serving else None
        previous = serving
        if not serves:
            continue
        priors = plain.candidates(serving, scan.cells[0].ta, left)
        weights = {spot: prior * plain.weight(spot, levels) for spot, prior in priors.items()}
        best = sorted(weights.values(), reverse=True)[: bayes_model.AVERAGED]
        belief = tracker._worker.belief()
        total = sum(weights.values())
        assert sorted(belief.values(), reverse=True) == pytest.approx(np.divide(best, total), 1e-3)
        middle_m = model.spots.x_m[list(belief)].mean(), model.spots.y_m[list(belief)].mean()
        assert spot_map.plane.to_xy(fix.lat_e7, fix.lon_e7) == pytest.approx(middle_m, abs=0.05)
        checked, handovers = checked + 1, handovers + (left is not None)
    assert checked > 60 and (handovers > 2 or not outsiders)
