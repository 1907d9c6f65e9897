"""Each stage of `fused`, on each backend, against the plain statement of it in reference.py: on the
same particles, and with the same random numbers."""

import cmath
import copy
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest

from device import samples
from engine import reference
from engine.open_kernel import ROWS, Twins, estimate_from_c
from engine.outcomes import no_gps, no_steps
from roadside import Road
from spotfix import Map, Scan
from spotfix.estimate import Estimate
from spotfix.methods.fused import estimate, gps, likelihood, motion, off_map, resample, units
from spotfix_tools.mapping.reader import decode
from spotfix_tools.mapping.writer import encode

pytestmark = pytest.mark.usefixtures("kernel")
COUNT = 128


@cache
def town():
    """A surveyed town with timing advance, with a part of it made dark and a part predicted."""
    map_data, trip = samples.sample("lte", 800, 120)
    model, rng = decode(Map(map_data)), np.random.default_rng(0)
    model.spots.placement_m = rng.choice([0, 0, 30.0], len(model.spots))
    model.spots.evidence[::7] = 0
    model.spots.stop[::5] = 0.4
    model.cells[0].tower = decode(Map(samples.sample("predicted", 500, 100)[0])).cells[0].tower
    model.heard = model.heard.take(model.heard.spot % 11 > 0)
    spot_map = Map(encode(model))
    return spot_map, reference.Ground(spot_map), no_gps(no_steps(trip))


class Bench(Twins):
    """Both backends some way into a trip, with their particles scattered on and off the paths."""

    def __init__(self, backend, scans):
        spot_map, self.ground, trip = town()
        super().__init__(spot_map, COUNT)
        self.in_c, self.name = backend == "c", backend
        for scan in trip[:scans]:
            self.feed_kernel(scan)
        self.state.scan.match(scan)
        rng = np.random.default_rng(scans)
        for pack in self.f.packs[0 : self.f.pack_count]:
            pack.x_m, pack.y_m = (list(rng.normal(list(row), 12)) for row in (pack.x_m, pack.y_m))
            pack.pace = [-pace if i % 3 == 0 else pace for i, pace in enumerate(pack.pace)]
            pack.weight = list(rng.lognormal(size=32))
            self.lib.spotfix__find_spots(self.t, self.ffi.addressof(pack))
        self.lib.spotfix__normalise(self.t)
        self.f.modem.offset_db, self.f.modem.reported, self.f.modem.heard = 2.5, 0.8, 0.6
        self.lib.spotfix__begin_scoring(self.t)
        self.ready()

    def ready(self):
        """Makes the backends equal, and notes what the reference starts from."""
        self.copy_to_python()
        self.before, self.draws = self.cloud("c"), self.random()
        self.scan_terms = self.state.scan, copy.copy(self.state.modem), self.f.cloud.predicted

    @property
    def own(self):
        """The state of the backend under test."""
        return self.f if self.in_c else self.state

    def cloud(self, backend):
        rows = self.particles(backend)
        rows.update({name: rows[name].astype(float) for name in ROWS})
        place, direction = rows["y_m"] + 1j * rows["x_m"], rows["north"] + 1j * rows["east"]
        others = (rows[name] for name in ("speed_mps", "pace", "weight", "spot"))
        return reference.Particles(place, direction, *others)

    def check(self, expected, found=None):
        """Rounding may put a few particles on the other side of a line, such as a square's edge."""
        found = found or self.cloud(self.name)
        ratio = found.weight / expected.weight
        alike = {
            "place": abs(found.place - expected.place) < 0.03,
            "direction": abs(found.direction - expected.direction) < 3e-3,
            "speed": np.isclose(found.speed, expected.speed, 1e-4, 1e-4),
            "pace": np.isclose(found.pace, expected.pace, 1e-4),
            "weight": np.isclose(ratio, np.median(ratio), 5e-3),
            "spot": found.spot == expected.spot,
        }
        assert {name: np.sum(~same) for name, same in alike.items() if np.sum(~same) > 3} == {}
        assert np.median(ratio) == pytest.approx(1, abs=0.03)


@pytest.fixture(params=[3, 40])
def bench(backend, request):
    return Bench(backend, request.param)


@pytest.mark.slow
def test_predict(bench):
    if bench.in_c:
        bench.lib.spotfix__predict(bench.t, 1.4)
    else:
        motion.predict(bench.state, 1.4)
    bench.check(reference.predict(bench.ground, bench.before, 1.4, bench.draws))


@pytest.mark.parametrize("sensor", ["ODOMETER", "GYRO", "COMPASS"])
def test_apply_steps(bench, sensor):
    steps, turn = bench.f.steps, 0.0 if sensor == "ODOMETER" else 0.2
    last, chord = cmath.rect(1, 2.0), cmath.rect(12, 2.0 + turn)
    steps.sensor, steps.age_s, bench.f.lag_s = getattr(units, sensor), 0, 1.5
    steps.course_east, steps.course_north = last.imag, last.real
    steps.east_m, steps.north_m = chord.imag, chord.real
    bench.ready()
    if bench.in_c:
        bench.lib.spotfix__apply_steps(bench.t)
    else:
        bench.state.steps.apply()
    known = None if sensor == "ODOMETER" else turn
    bench.check(reference.apply_steps(bench.ground, bench.before, 12, 1.5, bench.draws, known))


def update(bench, temper):
    if not bench.in_c:
        return likelihood.update(bench.state, temper)
    fit = bench.ffi.new("scan_fit *")
    bench.lib.spotfix__update(bench.t, temper, fit)
    return fit


def test_update(bench):
    assert bench.state.scan.ta is not None and len(bench.state.scan.order) > 1
    fit = update(bench, 0.5)
    after, evidence, slope = reference.update(bench.ground, bench.before, *bench.scan_terms, 0.5)
    bench.check(after)
    assert (fit.evidence, fit.slope) == pytest.approx((evidence, slope), rel=2e-3, abs=1e-5)


def test_update_by_silence(bench):
    if bench.in_c:
        bench.lib.spotfix__update_silent(bench.t, 2.0)
    else:
        likelihood.update_silent(bench.state, 2.0)
    bench.check(reference.update_silent(bench.ground, bench.before, 2.0))


def test_learn_the_level_offset(bench):
    fit, modem = update(bench, 0.5), bench.own.modem
    before = modem.offset_db, modem.offset_variance
    if bench.in_c:
        bench.lib.spotfix__learn_offset(bench.f, fit, 0.5, 2.0)
    else:
        modem.learn_offset(fit, 0.5, 2.0)
    expected = reference.learn_offset(*before, fit, 0.5, 2.0)
    assert (modem.offset_db, modem.offset_variance) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(("before", "loss", "evidence"), [(0.01, 0.3, -0.5), (0.8, -0.1, 0.7)])
def test_the_off_map_probability(bench, before, loss, evidence):
    bench.own.off_map, bench.own.off_path_loss = before, loss
    (bench.lib.spotfix__update_off_map if bench.in_c else off_map.update)(bench.own, 2, evidence)
    expected = reference.update_off_map(before, 2, loss, evidence)
    assert bench.own.off_map == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(("count", "kept"), [(128, 128), (128, 100), (64, 60)])
def test_resample(bench, count, kept):
    if bench.in_c:
        bench.lib.spotfix__resample(bench.t, count // units.PACK, kept)
    else:
        resample.resample(bench.state, count, kept)
    found, expected = bench.cloud(bench.name), reference.resample(bench.before, kept, bench.draws)
    assert len(found.weight) == count
    found = found.take(found.weight > 0)
    bench.check(*(p.take(np.argsort(p.place)) for p in (expected, found)))


def test_inject(bench):
    bench.lib.spotfix__resample(bench.t, COUNT // units.PACK, 64)
    bench.ready()
    if bench.in_c:
        bench.lib.spotfix__inject(bench.t, 0.01, 0.5)
    else:
        resample.inject(bench.state, 0.01, 0.5)
    terms = *bench.scan_terms, 0.01, 0.5, bench.draws
    bench.check(reference.inject(bench.ground, bench.before, *terms))


def test_seed(bench):
    here, place = bench.f.reckoning.here, bench.before.place[0]
    here.x_m, here.y_m, here.radius_m = place.imag, place.real, 25
    here.speed_mps, here.heading_deg, here.source, bench.f.alive = 8, 70, 1, False
    bench.ready()
    if bench.in_c:
        bench.lib.spotfix__seed(bench.t, 0.01)
    else:
        gps.seed(bench.state, 0.01)
    bench.check(reference.seed(bench.ground, here, bench.draws))


def test_estimate(bench):
    bench.own.off_map = bench.own.slew_east_m = bench.own.slew_north_m = 0
    if bench.in_c:
        cloud, fix = bench.ffi.new("summary *"), bench.ffi.new("estimate *")
        bench.lib.spotfix__summarise(bench.t, cloud)
        bench.lib.spotfix__conclude(bench.t, cloud, fix)
    else:
        cloud, fix = estimate.summarise(bench.state.particles), Estimate()
        estimate.conclude(bench.state, cloud, fix)
    expected = reference.summarise(bench.ground, bench.before)
    # Six halvings of a range of 40 to 1 leave 6%.
    assert 0.999 <= cloud.spread_m / expected.pop("spread_m") < 1.06
    found = {name: getattr(cloud, name) for name in expected}
    assert found == pytest.approx(expected, rel=1e-4, abs=1e-4)
    assert cloud.predicted > 0 and cloud.placement_m > 0
    assert (fix.x_m, fix.y_m) == (cloud.x_m, cloud.y_m)
    assert fix.radius_m == pytest.approx(reference.radius_m(bench.ground, cloud), rel=1e-5)


def test_calibrate_a_gyro(backend):
    bench = Bench(backend, 3)
    start = {"scale": 1.05, "scale_variance": 0.003, "offset_rad": 0.5, "offset_variance": 0.02}
    start |= {"drift_rad_s": 0.001, "drift_variance": 1e-5, "covariance": 3e-4, "baseline_s": 9}
    start |= {"from_x_m": 10, "from_y_m": 20, "from_radius_m": 5, "east_m": 30, "north_m": 70}
    r, chord = bench.own.reckoning, (70 + 30j) * cmath.rect(1.1, 0.65)
    for name, value in {**start, "has_baseline": True}.items():
        setattr(r, name, value)
    trusted = bench.ffi.new("estimate *", [10 + chord.imag, 20 + chord.real, 5, 9, 60, 1])
    bench.own.steps.sensor = units.GYRO
    if bench.in_c:
        parts = (bench.ffi.addressof(bench.f[0], name) for name in ("reckoning", "steps"))
        bench.lib.spotfix__trust_position(*parts, trusted)
    else:
        r.trust(bench.state.steps, estimate_from_c(trusted))
    scale, state, covariance = reference.calibrate_gyro(SimpleNamespace(**start), chord)
    assert r.scale == pytest.approx(scale, rel=1e-5)
    # The kernel's angles are good to 0.1 degree.
    assert (r.offset_rad, r.drift_rad_s) == pytest.approx(state, rel=0.015)
    found = r.offset_variance, r.covariance, r.covariance, r.drift_variance
    assert found == pytest.approx(covariance.ravel(), rel=1e-4)


@pytest.mark.parametrize("noise_db", [0.5, 3])
def test_the_levels_show_a_move(road_map, backend, noise_db):
    """They stand for 40 scans, and then part by 0.5 dB a scan."""
    rng, twins, scan = np.random.default_rng(1), Twins(road_map), Road().scan(0, 700)
    drift_db = np.outer(np.maximum(np.arange(100) - 40, 0), [0.5, -0.5, -0.5])
    levels_dbm = np.array([-65, -75, -85]) + drift_db + rng.normal(0, noise_db, drift_db.shape)
    steady_m = []
    for second, levels in enumerate(levels_dbm):
        for cell, dbm in zip(scan.cells, levels):
            cell.dbm = dbm
        (twins.feed_kernel if backend == "c" else twins.python.feed)(
            Scan(1000 * second, scan.cells)
        )
        steady_m.append((twins.f if backend == "c" else twins.state).still.missed_m)
    assert 40 < steady_m.index(0, 1) == reference.first_move(levels_dbm)
