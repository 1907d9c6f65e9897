"""The filters' arithmetic, against FilterPy, SciPy and plain references."""

import itertools
import math

import numpy as np
import pytest
from filterpy.kalman import ExtendedKalmanFilter, KalmanFilter
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad_vec
from scipy.linalg import expm
from scipy.stats import multivariate_normal

from spotfix.methods.papers.commands import CommandEstimator, change_probability
from spotfix.methods.papers.prefilter import Prefilter, trilaterate
from spotfix.methods.papers.singer import Singer
from spotfix.methods.papers.singer_filter import Information, SingerFilter
from spotfix.methods.papers.stations import OFFSET_DB, Station, Stations
from spotfix.methods.papers.velocity_filter import VelocityFilter
from spotfix_tools.radio.propagation import make_tower, mean_level_dbm

TOWERS = [
    make_tower("GSM", -400, 300, beam_deg=360, shadowing_db=6),
    make_tower("GSM", 500, 350, azimuth_deg=200, shadowing_db=4),
    make_tower("GSM", 50, -600, azimuth_deg=20, beam_deg=90, exponent=3, shadowing_db=8),
]


def numerical_singer(alpha, interval_s, jostle=1.0):
    """A, B and Q from their definitions, by matrix exponentials."""
    drift = np.array([[0, 1, 0], [0, 0, 1], [0, 0, -alpha]])

    def integral(function):
        knees = [t for t in (1 / alpha, 10 / alpha, 50 / alpha) if t < interval_s]
        return quad_vec(function, 0, interval_s, epsabs=0, epsrel=1e-11, points=knees)[0]

    push = integral(lambda t: alpha * expm(drift * t)[:, 2])
    noise = integral(lambda t: np.outer(expm(drift * t)[:, 2], expm(drift * t)[:, 2]))
    return expm(drift * interval_s), push, 2 * alpha * jostle**2 * noise


def matrices(model):
    transition = [[1, model.interval_s, model.a], [0, 1, model.b], [0, 0, model.fade]]
    noise = np.array(model.noise)[[[0, 1, 2], [1, 3, 4], [2, 4, 5]]]
    return np.array(transition), np.array(model.push), noise


def true_levels(x_m, y_m, towers=TOWERS):
    return np.array([mean_level_dbm(tower, np.array(x_m), np.array(y_m)) for tower in towers])


def jacobian(state):
    x_m, y_m = state.ravel()[[0, 3]]
    slopes = np.zeros((len(TOWERS), 6))
    slopes[:, 0] = (true_levels(x_m + 0.01, y_m) - true_levels(x_m - 0.01, y_m)) / 0.02
    slopes[:, 3] = (true_levels(x_m, y_m + 0.01) - true_levels(x_m, y_m - 0.01)) / 0.02
    return slopes


class Heard(Stations):
    """Stations with no map behind them."""

    def __init__(self, levels_dbm, towers=TOWERS):
        self.heard, self.count = [Station() for _ in towers], len(towers)
        for number, (station, tower) in enumerate(zip(self.heard, towers)):
            station.become(number, tower)
            station.level_dbm, station.variance_db2 = levels_dbm[number], station.shadowing_db2

    def information(self, state):
        information = Information()
        self.linearise(state[0], state[3], information)
        return information


@pytest.mark.slow
@pytest.mark.parametrize("alpha", [0.001, 0.05, 1.0, 19.9, 20.1, 1000.0])
@pytest.mark.parametrize("interval_s", [0.1, 1.0, 30.0])
def test_singer_matrices_equal_the_matrix_exponential(alpha, interval_s):
    model = Singer(alpha, 1.5)
    model.set_interval(interval_s)
    for ours, theirs in zip(matrices(model), numerical_singer(alpha, interval_s, 1.5)):
        np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=1e-300)


@given(st.floats(-3, 3), st.floats(-2, 1.5))
def test_singer_matrices_do_not_cancel_in_32_bits(log_alpha, log_interval):
    alpha, interval_s = np.float32(10**log_alpha), np.float32(10**log_interval)
    single, double = Singer(alpha, np.float32(1)), Singer(float(alpha), 1.0)
    single.set_interval(interval_s)
    double.set_interval(float(interval_s))
    assert isinstance(single.noise[0], np.float32)
    np.testing.assert_allclose(single.noise + single.push, double.noise + double.push, rtol=1e-4)


def test_velocity_filter_agrees_with_filterpy():
    rng = np.random.default_rng(0)
    ours, theirs = VelocityFilter(2 / math.pi), KalmanFilter(4, 2)
    ours.start(10.0, -20.0, 22000.0)
    theirs.x, theirs.H = np.array([10.0, -20, 0, 0]), np.eye(2, 4)
    theirs.P = np.diag([22000.0, 22000, 900, 900])
    for _ in range(300):
        interval_s, variance = rng.uniform(0.1, 3), rng.uniform(100, 50000)
        match = rng.normal(theirs.x[:2] + 20, 150)
        noise = np.diag([0, 0, 1, 1]) * interval_s**2 * 2 / math.pi
        theirs.predict(F=np.eye(4) + interval_s * np.eye(4, k=2), Q=noise)
        theirs.update(match, R=variance * np.eye(2))
        ours.predict(interval_s)
        ours.update(*match, variance)
        np.testing.assert_allclose([ours.x_m, ours.y_m, ours.east_mps, ours.north_mps], theirs.x)
        covariance = np.kron([[ours.pp, ours.pv], [ours.pv, ours.vv]], np.eye(2))
        np.testing.assert_allclose(covariance, theirs.P, atol=1e-9)


def test_extended_filter_agrees_with_filterpy():
    rng = np.random.default_rng(1)
    ours, theirs = SingerFilter(Singer(0.7, 1.0)), ExtendedKalmanFilter(6, 3)
    ours.start(30.0, -40.0, 50.0, 1.0, 2.0, 5.0)
    theirs.x, theirs.P = np.array(ours.state), np.array(ours.covariance)
    theirs.R = np.diag([tower.shadowing_db**2 for tower in TOWERS])
    transition, push, noise = numerical_singer(0.7, 0.5)
    theirs.F = np.kron(np.eye(2), transition)
    theirs.Q = np.kron(np.eye(2), noise + 0.3 * np.outer(push, push))
    for n in range(200):
        levels_dbm = true_levels(100 * math.sin(n / 30), 0) + rng.uniform(-4, 4, 3)
        theirs.predict()
        theirs.update(levels_dbm, jacobian, lambda state: true_levels(state[0], state[3]))
        ours.predict(0.5, 0.3)
        ours.update(Heard(levels_dbm).information(ours.state))
        np.testing.assert_allclose(ours.state, theirs.x, atol=1e-4)
        np.testing.assert_allclose(ours.covariance, theirs.P, rtol=1e-5, atol=1e-4)


@pytest.mark.parametrize("stations", [1, 3])
def test_covariance_stays_positive_in_32_bits(stations):
    rng, f32 = np.random.default_rng(2), np.float32
    kalman = SingerFilter(Singer(f32(1), f32(1)))
    kalman.start(*f32([0, 0, 2000, 0, 0, 10]))
    for _ in range(1000):
        kalman.predict(f32(0.5), f32(0.5))
        information = Information()
        for angle in range(1, stations + 1):
            information.add(*f32([0.03 * np.cos(angle), 0.03 * np.sin(angle), rng.normal(), 4]))
        kalman.update(information)
    assert isinstance(kalman.covariance[0][0], f32)
    assert np.isfinite(kalman.state).all()
    assert (np.diag(kalman.covariance) > 0).all()


def test_command_estimator_follows_the_papers_equations():
    rng = np.random.default_rng(3)
    pairs = np.array(list(itertools.product([-5, -2.5, 0, 2.5, 5], repeat=2)))
    change = change_probability(2.0)
    one_axis = (1 - change) * np.eye(5) + change / 5
    estimator, belief = CommandEstimator(5.0), np.full(25, 1 / 25)
    kalman = SingerFilter(Singer(10.0, 1.0))
    for _ in range(10):
        kalman.start(0.0, 0.0, 5.0, 0.0, 0.0, 1.0)
        kalman.predict(2.0)
        innovation = rng.normal(0, 2, 3)
        estimator.update(kalman, Heard(true_levels(0, 0) + innovation).information(kalman.state))

        slopes = jacobian(np.zeros(6))
        spread = slopes @ kalman.covariance @ slopes.T + np.diag([36, 16, 64])
        shifts = pairs @ np.kron(np.eye(2), kalman.model.push) @ slopes.T
        belief = np.kron(one_axis, one_axis) @ belief
        belief *= multivariate_normal(cov=spread).pdf(innovation - shifts)
        belief /= belief.sum()
        mean = belief @ pairs
        assert [estimator.east_mps2, estimator.north_mps2] == pytest.approx(mean, abs=1e-6)
        assert estimator.variance == pytest.approx((belief @ (pairs - mean) ** 2).mean())


def test_four_stations_allow_for_a_shared_offset():
    towers = [*TOWERS, make_tower("GSM", 700, -200, beam_deg=360)]
    residuals_db = np.array([9.0, 12, 7, 10])
    stations = Heard(true_levels(0, 0, towers) + residuals_db, towers)
    slopes = np.array([station.linearise(0, 0)[:2] for station in stations.heard])
    inverse = np.linalg.inv(np.diag([tower.shadowing_db**2 for tower in towers]) + OFFSET_DB**2)
    expected = np.linalg.solve(slopes.T @ inverse @ slopes, slopes.T @ inverse @ residuals_db)
    assert position_in(stations.information([0] * 6)) == pytest.approx(expected)


def position_in(information):
    matrix = [[information.ixx, information.ixy], [information.ixy, information.iyy]]
    return np.linalg.solve(matrix, [information.bx, information.by])


def test_trilateration_of_three_is_the_papers_solution():
    towers = [make_tower("GSM", tower.x_m, tower.y_m, beam_deg=360) for tower in TOWERS]
    stations, information = Heard(true_levels(80, -50, towers) + [2, -1, 1], towers), Information()
    sites = np.array([(tower.x_m, tower.y_m) for tower in towers])
    levels = np.array([station.level_dbm for station in stations.heard])
    squares = 1e6 * 10 ** ((towers[0].level_1km_dbm - levels) / (5 * towers[0].exponent))
    known = (sites**2).sum(axis=1) - squares
    assert trilaterate(stations, 10.0, 20.0, information)
    expected = np.linalg.solve(sites[0] - sites[1:], (known[0] - known[1:]) / 2)
    assert position_in(information) + [10, 20] == pytest.approx(expected)


@pytest.mark.parametrize("sites", [[0, 0, 0], [-500, 0, 500], [0, 500]])
def test_one_mast_or_masts_in_line_do_not_trilaterate(sites):
    towers = [make_tower("GSM", x_m, 0, beam_deg=360) for x_m in sites]
    assert not trilaterate(Heard(true_levels(80, 300, towers), towers), 10.0, 20.0, Information())


def test_prefilter_is_three_moving_averages_in_series():
    levels_dbm = np.random.default_rng(4).normal(-80, 6, 100)
    prefilter, averaged = Prefilter(), []
    for n, level_dbm in enumerate(levels_dbm):
        stations = Heard([level_dbm, -50, -60])
        watched = stations.heard[0]
        stations.heard = stations.heard[n % 3 :] + stations.heard[: n % 3]
        prefilter.average(stations, 0.1)
        averaged.append(watched.level_dbm)
    window = np.convolve(np.convolve(np.ones(10), np.ones(10)), np.ones(10)) / 1000
    np.testing.assert_allclose(averaged[27:], np.convolve(levels_dbm, window, "valid"))
    assert watched.variance_db2 == pytest.approx(36 * (window**2).sum(), rel=0.01)
