import pytest

from benchmarks.papers.common import predicted
from spotfix_tools.inputs.streets.ways import Way
from spotfix_tools.mapping.towers.spots import street_spots
from spotfix_tools.simulation.town import make_town


@pytest.fixture(scope="session")
def town():
    return make_town(1, size_m=900, block_m=150, shadowing_db=4, frequency_mhz=1800)


@pytest.fixture(scope="session")
def town_map(town):
    """Predicted, on the streets."""
    spots = street_spots([Way(*way.T, 10) for way in town.ways], 10)
    return predicted(town.plane, town.network, spots, 10)
