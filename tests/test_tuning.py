"""The constants stand once, and the tuning tool's kernel is the real one."""

import math
import shutil

import numpy as np
import pytest

from roadside import Road
from spotfix import Map, Tracker, kernel
from spotfix_tools.evaluation.scores import compare, hide_gps, score
from tuning import cases, constants, fit, loss
from tuning.kernel import TunableKernel

ROAD = Road()


@pytest.mark.parametrize("header", constants.PYTHON_COPIES, ids=lambda path: path.name)
def test_python_has_the_headers_constants(header):
    """After a change to a header, run `make constants`."""
    assert constants.PYTHON_COPIES[header].read_text() == constants.as_python(header)


@pytest.mark.parametrize("header", constants.PYTHON_COPIES, ids=lambda path: path.name)
def test_the_kernel_uses_every_constant(header):
    sources = [path for path in constants.SOURCES.iterdir() if path != header]
    code = " ".join(path.read_text() for path in sources)
    assert [c.name for c in constants.read(header) if c.name not in code] == []


@pytest.mark.parametrize(
    "lines",
    ["#define GAIN 0.5f /* share, 0 to 1 */", "/* Why. */\n#define GAIN 1.5f /* share, 0 to 1 */"],
    ids=["no meaning", "out of range"],
)
def test_a_constant_that_is_not_explained_is_refused(tmp_path, lines):
    (tmp_path / "model.h").write_text(lines)
    with pytest.raises(SystemExit, match="GAIN"):
        constants.read(tmp_path / "model.h")


@pytest.fixture(scope="module")
def tunable():
    if not (kernel.AVAILABLE and shutil.which("cc")):
        pytest.skip("needs a C compiler")
    return TunableKernel()


@pytest.fixture(scope="module")
def case():
    mapped = cases.Mapped("lte-road", [ROAD.drive(day) for day in range(2)])
    return mapped.case("plain", [ROAD.drive(9, 200, 1400)], hide_gps)


@pytest.mark.slow
def test_the_tool_scores_what_a_user_would_get(tunable, case):
    trip = ROAD.drive(9, 200, 1400)
    fixes = Tracker(Map(case.map_data), seed=3).locate(hide_gps(trip))
    tunable.set({})
    tuned = tunable.locate(case, 3)
    assert np.array_equal(tuned["lon_e7"], [fix.lon_e7 for fix in fixes])
    expected, result = score(compare(fixes, trip)), loss.judge(case, tuned)
    assert result.median_m == pytest.approx(expected.median_m, rel=0.05)
    assert result.holds == pytest.approx(expected.radius_holds, abs=0.02)


@pytest.mark.slow
def test_ablation_shows_what_a_constant_buys(tunable, case):
    tried = [
        constants.Constant("MAX_TEMPER", 0.4, "power", 0.002, 0.4, "", True),
        constants.Constant("STEP_PULL", 0.1, "share", 0.0, 0.9, "", True),
    ]
    with fit.workers(tunable, [case], 1) as losses:
        (_, without_scans, _), (_, *without_steps) = fit.ablate(losses, {0: 1.0}, tried)
    assert without_scans > 0.5 and without_steps == [0, 0]


@pytest.mark.slow
def test_the_fit_finds_the_least_of_a_known_loss():
    def losses(trials):
        return [math.log(v["A"] / 3) ** 2 + (v["B"] + 2) ** 2 for v, _, _ in trials]

    fitted = [
        constants.Constant("A", 1.0, "", 0.1, 10.0, "", True),
        constants.Constant("B", 0.0, "", -5.0, 5.0, "", True),
    ]
    for generation, values in enumerate(fit.generations(losses, {0: 1.0}, fitted)):
        if generation == 30:
            assert values == pytest.approx({"A": 3, "B": -2}, abs=0.1)
            break
