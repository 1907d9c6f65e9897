"""Fuzz the file readers: any bytes give sound events, a sound map or a SpotfixError.

python tests/files/fuzz_readers.py -max_total_time=600
"""

import math
import sys
import tempfile
import warnings
from pathlib import Path

import atheris

sys.path.insert(0, str(Path(__file__).parent.parent))
import file_samples

with atheris.instrument_imports(include=["spotfix_tools", "spotfix_bridge"]):
    from spotfix import Gps, Map, Scan, SpotfixError
    from spotfix_tools.inputs import ReadOptions, gpx, read_events  # noqa: F401
    from spotfix_tools.inputs.area import Area
    from spotfix_tools.inputs.motion import read_steps, recording  # noqa: F401
    from spotfix_tools.inputs.towers.selection import Selection
    from spotfix_tools.mapping.towers.assembly import assemble
    from spotfix_tools.mapping.towers.recipe import Recipe
    from spotfix_tools.mapping.writer import encode
    from spotfix_tools.outputs.survey_csv import survey_lines

# An input that opens with one of these bytes goes to that flag of `build`.
FLAGS = {b"\1": "towers", b"\2": "grid", b"\3": "streets"}
# This one opens a phyphox export: the contents of its files, with the same byte between them.
PHYPHOX = b"\4"


def check(event):
    if isinstance(event, Gps):
        assert abs(event.lat) <= 90 and abs(event.lon) <= 180
    elif isinstance(event, Scan):
        assert len(event.cells) <= 32
        for cell in event.cells:
            assert 0 <= (cell.cell or 0) < 2**48 and math.isfinite(cell.dbm or 0)
    else:
        assert all(
            math.isfinite(n or 0) for n in (event.distance_m, event.heading_deg, event.turn_deg)
        )


def predict(files):
    selection = Selection(Area(10.49, 50.24, 10.52, 50.27))
    try:
        data = encode(assemble(Recipe(**files, selection=selection, spot_size_m=400))[0])
    except SpotfixError:
        return
    Map(data)


def main(folder):
    trip, log, corpus = folder / "trip", folder / "log", folder / "corpus"
    log.write_text(file_samples.LOG.replace(" 13:", " 11:"))
    towers = folder / "towers"
    towers.write_text(file_samples.TOWERS)
    corpus.mkdir()
    seeds = [text for text, _ in file_samples.TRIPS.values()]
    seeds += [file_samples.STEPS, file_samples.GPX, file_samples.SURVEY.replace(",", '";"')]
    seeds += [
        file_samples.SURVEY.replace("2024-05-17T13", day) for day in ("17 May 24 1", "5/17/24 1")
    ]
    seeds += ["\1" + file_samples.TOWERS, "\2" + file_samples.GRID]
    seeds += ["\3" + file_samples.GEOJSON, "\3" + file_samples.OSM]
    seeds += [file_samples.ODOMETER, file_samples.SENSORS, file_samples.WALK]
    seeds += [file_samples.SENSORLOG, file_samples.TERMUX_SENSORS * 9]
    seeds += ["\4" + "\4".join(file_samples.PHYPHOX.values())]
    for index, text in enumerate(seeds):
        (corpus / str(index)).write_text(text, encoding="utf-8")
    for method in (0, 8):  # stored and deflated
        export = file_samples.zipped({"cells.csv": file_samples.NEOSTUMBLER}, method)
        (corpus / f"zip-{method}").write_bytes(export)

    def read(data):
        if flag := FLAGS.get(data[:1]):
            trip.write_bytes(data[1:])
            predict({"towers": str(towers), flag: str(trip)})
            return
        if is_export := data[:1] == PHYPHOX:
            data = file_samples.zipped(dict(zip(file_samples.PHYPHOX, data[1:].split(PHYPHOX))))
        trip.write_bytes(data)
        path, options = (log, ReadOptions(gpx=(str(trip),))) if b"<" in data[:1] else (trip, None)
        try:
            events = list(read_steps(trip) if is_export else read_events(path, options))
        except SpotfixError:
            return
        for event in events:
            check(event)
        "".join(survey_lines(events))

    warnings.simplefilter("error", RuntimeWarning)
    atheris.Setup([*sys.argv, "-max_len=2048", "-timeout=10", str(corpus)], read)
    atheris.Fuzz()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
