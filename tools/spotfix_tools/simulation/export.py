"""A town and its trips as the files that a user would have."""

import json
from collections.abc import Iterable, Iterator, Sequence

from spotfix import Event, Scan
from spotfix_bridge.virtual.render import best_dialect, log_text
from spotfix_tools.simulation.town import Town


def modem_log(trip: Sequence[Event]) -> str:
    """A serial log, in the dialect that carries most of the trip's scans."""
    heard = (event for event in trip if isinstance(event, Scan) and event.cells)
    dialect = next(map(best_dialect, heard), "sim800")
    return "".join(log_text(event, dialect) for event in trip)


def tower_lines(town: Town) -> Iterator[str]:
    """A tower list in OpenCellID's layout, with the antennas' details."""
    yield "radio,mcc,net,area,cell,unit,lon,lat,changeable,"
    yield "channel,azimuth,beamwidth,height,power,frequency\n"
    for cell, tower in town.network.cells:
        lon, lat = _lon_lat(town, tower.x_m, tower.y_m)
        fields = (
            *(cell.radio, cell.mcc, cell.mnc, cell.area, cell.cell, cell.code),
            *(f"{lon:.7f}", f"{lat:.7f}", 0, cell.channel, tower.azimuth_deg, tower.beam_deg),
            *(tower.height_m, tower.power_dbm, tower.frequency_mhz),
        )
        yield ",".join("" if field is None else str(field) for field in fields) + "\n"


def streets_geojson(town: Town) -> str:
    def feature(way: Iterable[Sequence[float]]) -> dict[str, object]:
        line = {"type": "LineString", "coordinates": [_lon_lat(town, *point) for point in way]}
        return {"type": "Feature", "properties": {}, "geometry": line}

    features = [feature(way.tolist()) for way in town.ways]
    return json.dumps({"type": "FeatureCollection", "features": features}) + "\n"


def _lon_lat(town: Town, x_m: float, y_m: float) -> tuple[float, float]:
    lat_e7, lon_e7 = town.plane.to_e7(x_m, y_m)
    return lon_e7 / 1e7, lat_e7 / 1e7
