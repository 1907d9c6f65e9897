"""Builds a map from survey trips."""

from collections.abc import Iterable
from dataclasses import dataclass

from spotfix import Event
from spotfix_tools.inputs.streets.ways import Streets
from spotfix_tools.mapping.calibration.calibrate import calibrate
from spotfix_tools.mapping.dark.bridging import Bridge
from spotfix_tools.mapping.dark.layer import add_dark_layer
from spotfix_tools.mapping.model import MapModel
from spotfix_tools.mapping.survey.columns import survey_of
from spotfix_tools.mapping.survey.extent import check_extent
from spotfix_tools.mapping.survey.fitting import fit
from spotfix_tools.mapping.survey.logs import read_logs
from spotfix_tools.mapping.survey.seen import with_marks
from spotfix_tools.mapping.writer import check_spot_size, encode

DEFAULT_SPOT_SIZE_M = 15.0


@dataclass
class Built:
    data: bytes  # the map file
    model: MapModel
    notes: list[str]  # what was dropped, and how the map was calibrated


def build_map(
    trips: Iterable[Iterable[Event]],
    spot_size_m: float | None = None,
    *,
    streets: Streets | None = None,
    bridge: bool = True,
) -> Built:
    spot_size_m = spot_size_m or DEFAULT_SPOT_SIZE_M
    check_spot_size(spot_size_m)
    logs = read_logs(trips)
    gaps = Bridge(logs, None, streets, bridge)
    survey, notes = survey_of(gaps.lit, gaps.plane)
    check_extent(survey, spot_size_m)
    calibration = calibrate(survey, spot_size_m)
    model = fit(survey, spot_size_m, calibration.smoothing_m)
    calibration.apply(model)
    model, dark_notes = add_dark_layer(model, gaps, survey)
    model.trip_marks = with_marks(b"", logs)
    return Built(encode(model), model, [*notes, *dark_notes, calibration.note])
