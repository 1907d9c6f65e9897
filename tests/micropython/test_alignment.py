"""A map in ROMFS may start at any address, and a Cortex-M0+ faults on an unaligned read."""

import numpy as np
import pytest

from device import samples
from spotfix import METHODS, Map, Tracker


@pytest.mark.parametrize("shift", [1, 2])
@pytest.mark.parametrize("method", METHODS)
def test_no_method_lays_a_wide_array_over_the_map(method, shift, monkeypatch):
    map_data, trip = samples.sample("predicted", 500, 100)
    expected = Tracker(Map(map_data), method, "numpy").locate(trip[:12])
    frombuffer = np.frombuffer

    def aligned_frombuffer(*arguments, **keywords):
        array = frombuffer(*arguments, **keywords)
        assert array.flags.aligned
        return array

    monkeypatch.setattr(np, "frombuffer", aligned_frombuffer)
    shifted = memoryview(bytes(shift) + map_data)[shift:]
    assert Tracker(Map(shifted), method, "numpy").locate(trip[:12]) == expected
