import pytest

from spotfix.map import layout
from spotfix_tools.mapping import build
from spotfix_tools.mapping.calibration.calibrate import Calibration
from spotfix_tools.mapping.learn import update


@pytest.fixture
def uncalibrated(monkeypatch):
    """Most of a build's time goes on fitting the radius, which a test of placement never sees."""
    monkeypatch.setattr(build, "calibrate", lambda *survey: Calibration(dict(layout.TUNING), ""))
    monkeypatch.setattr(update, "retune", lambda *maps, **options: [])
