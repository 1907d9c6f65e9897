import pytest

from spotfix_tools import build_map
from spotfix_tools.inputs import ReadOptions, read_events
from spotfix_tools.outputs.steps_csv import steps_lines
from spotfix_tools.outputs.survey_csv import survey_lines
from spotfix_tools.simulation.steps import add_steps
from spotfix_tools.simulation.town import make_town


@pytest.fixture
def save(tmp_path):
    def save(content, name="trip"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def understood(save):
    """What a file with this content is read as, in survey CSV."""

    def understood(content, notes=None, **options):
        return "".join(
            survey_lines(read_events(save(content), ReadOptions(**options), notes=notes))
        )

    return understood


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    """A folder with a simulated `town.map`, and a `trip.csv` and `steps.csv` that it never saw."""
    folder = tmp_path_factory.mktemp("town")
    simulated = make_town(1, "GSM", size_m=600)
    built = build_map(simulated.survey(number, "drive") for number in range(2))
    (folder / "town.map").write_bytes(built.data)
    trip = add_steps(simulated.trip(9, "drive", 60))
    (folder / "trip.csv").write_text("".join(survey_lines(trip)))
    (folder / "steps.csv").write_text("".join(steps_lines(trip)))
    return folder
