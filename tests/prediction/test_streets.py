import bz2
import gzip
import json
import sys
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spotfix import SpotfixError
from spotfix.map import layout
from spotfix_tools.inputs.area import Area
from spotfix_tools.inputs.streets.highways import speed_mps
from spotfix_tools.inputs.streets.ways import Way, read_streets
from spotfix_tools.mapping.squares import square_keys
from spotfix_tools.mapping.towers.spots import area_spots, street_spots
from support import real_data

POINTS = {1: (10.0, 50.0), 2: (10.01, 50.0), 3: (10.01, 50.01), 4: (10.02, 50.01)}
WAYS = [([1, 2, 3], "primary"), ([3, 4], "footway")]
ROAD, PATH = [POINTS[1], POINTS[2], POINTS[3]], [POINTS[3], POINTS[4]]


def osm(ways=WAYS, *, sign=1, nodes_first=True, inline=False):
    def place(ref):
        return f'lon="{POINTS[ref][0]}" lat="{POINTS[ref][1]}"'

    nodes = "" if inline else "".join(f'<node id="{sign * n}" {place(n)}/>' for n in POINTS)
    lines = "".join(
        f'<way id="{number}">'
        + "".join(f'<nd ref="{sign * ref}" {place(ref) if inline else ""}/>' for ref in refs)
        + f'<tag k="highway" v="{kind}"/></way>'
        for number, (refs, kind) in enumerate(ways, 1)
    )
    return f'<osm version="0.6">{nodes + lines if nodes_first else lines + nodes}</osm>'


def feature(kind, coordinates, **tags):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": tags, "geometry": geometry}


FEATURES = [
    feature("LineString", [(*point, 90.0) for point in ROAD], highway="primary"),
    feature("MultiLineString", [PATH], highway="footway"),
    feature("LineString", [POINTS[1], POINTS[4]], waterway="river"),
    feature("Point", POINTS[1], highway="bus_stop"),
    {"type": "Feature", "properties": None, "geometry": None},
]
COLLECTION = json.dumps({"type": "FeatureCollection", "features": FEATURES})


def lines(path, *options):
    return [list(zip(street.lon, street.lat)) for street in read_streets(path, *options)]


@pytest.mark.parametrize(
    "content",
    [
        osm(),
        osm(nodes_first=False),
        osm(sign=-1),
        osm(inline=True),
        ('<?xml version="1.0" encoding="UTF-8"?>' + osm()).encode("utf-16"),
        ('<?xml version="1.0" encoding="windows-1252"?><!-- ß -->' + osm()).encode("cp1252"),
        gzip.compress(osm().encode()),
        bz2.compress(osm().encode()),
        COLLECTION,
        gzip.compress(COLLECTION.encode("utf-8-sig")),
        "".join(f"\x1e{json.dumps(item)}\n" for item in FEATURES),
    ],
    ids=lambda content: str(len(content)),
)
def test_every_form_gives_the_same_ways(write, content):
    path = write("streets", content)
    assert lines(path, "drive") == [ROAD]
    assert lines(path, "walk") == lines(path, "any") == [ROAD, PATH]


def test_a_code_page_whose_letters_hold_backslashes(write):
    text = json.dumps(feature("LineString", PATH, name="表"), ensure_ascii=False)
    path = write("streets", text.encode("cp932"))
    with pytest.raises(SpotfixError, match="--encoding"):
        read_streets(path)
    assert len(read_streets(path, encoding="cp932")) == 1


@pytest.mark.slow
def test_pbf_equals_xml_on_real_streets(tmp_path):
    import osmium

    xml, pbf = real_data("streets", "dortmund-campus.osm"), tmp_path / "streets.osm.pbf"
    with osmium.SimpleWriter(str(pbf)) as writer:
        for item in osmium.FileProcessor(str(xml)):
            writer.add(item)
    walks = lines(pbf, "walk")
    assert walks == lines(xml, "walk")
    assert len(walks) > 1.5 * len(lines(xml, "drive")) > 300


def test_a_way_is_split_where_the_extract_lacks_a_node(write):
    path = write("streets", osm([([1, 2, 99, 3, 4], "primary")]))
    assert lines(path) == [[POINTS[1], POINTS[2]], PATH]


def test_untagged_lines_are_all_ways(write):
    assert lines(write("streets", json.dumps({"type": "LineString", "coordinates": ROAD}))) == [
        ROAD
    ]


def test_an_area_keeps_the_segments_that_reach_it(write):
    area = Area(10.009, 50.004, 10.011, 50.006)
    assert lines(write("streets", COLLECTION), "any", area) == [ROAD[1:]]


@pytest.mark.parametrize(
    ("tags", "travel", "kmh"),
    [
        ({"highway": "motorway"}, "walk", None),
        ({"highway": "steps"}, "drive", None),
        ({"highway": "construction"}, "any", None),
        ({"highway": "service", "access": "no"}, "any", None),
        ({"highway": "service", "access": "no", "foot": "yes"}, "any", 5.04),
        ({"highway": "primary", "maxspeed": "30 mph"}, "drive", 41.03),
        ({"highway": "motorway", "maxspeed": "none"}, "drive", 100),
        ({"highway": "motorway_link"}, "drive", 50),
    ],
)
def test_who_uses_a_way_and_how_fast(tags, travel, kmh):
    assert speed_mps(tags.get, travel) == (kmh and pytest.approx(kmh / 3.6, abs=0.01))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("lat,lon\n1,2\n", "not OpenStreetMap"),
        (osm()[:-40], "damaged"),
        (b"\0\0\0\x0d\x0a\x09OSMHeader\x18\x38junk", "damaged"),
        (osm([([3, 4], "footway")]), "no ways to drive on"),
        (COLLECTION[:-9], "line 1: it is not valid JSON"),
        ("[" * 100_000, "nested"),
        ('{"elements": []}', "Overpass"),
        (json.dumps(feature("LineString", [[390000, 5700000], [390100, 5700000]])), "WGS 84"),
        (json.dumps(feature("LineString", [10, 50])), "not pairs of numbers"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals_name_the_cause(write, content, message):
    with pytest.raises(SpotfixError, match=message):
        read_streets(write("streets", content), "drive")


def test_without_pyosmium_geojson_reads_and_osm_says_what_to_install(write, monkeypatch):
    monkeypatch.setitem(sys.modules, "osmium", None)
    assert lines(write("streets", COLLECTION), "drive") == [ROAD]
    with pytest.raises(SpotfixError, match="pip install osmium"):
        read_streets(write("streets", osm()))


# Whole multiples of the spot size put ways on the lines of the grid, and through its corners.
METRES = st.one_of(st.floats(-300, 300), st.integers(-30, 30).map(lambda n: n * 10.0))


@given(st.lists(st.tuples(METRES, METRES), min_size=2, max_size=6, unique=True))
def test_a_way_becomes_one_linked_chain_of_spots_that_lie_on_it(points):
    x_m, y_m = np.array(points).T
    spots = street_spots([Way(x_m, y_m, 5.0)], 10.0)
    links = dict(zip(square_keys(spots.x_m, spots.y_m, 10.0).tolist(), spots.links))
    assert len(links) == len(spots)

    reached, edge = set(), [next(iter(links))]
    while edge:
        reached.add(key := edge.pop())
        for bit, (east, north) in enumerate(layout.LINK_STEPS):
            if links[key] >> bit & 1 and (other := key + north * 65536 + east) not in reached:
                edge.append(other)
    assert reached == set(links)

    way = np.concatenate([np.linspace(a, b, 500) for a, b in pairwise(x_m + 1j * y_m)])
    distances_m = np.abs(way[:, None] - (spots.x_m + 1j * spots.y_m))
    assert distances_m.min(axis=0).max() < 7.1
    assert distances_m.min(axis=1).max() < 14.2


def test_spots_know_the_axis_of_their_way_and_a_crossing_has_none():
    ends = np.array([-100.0, 110.0])
    middle = np.full(2, 5.0)
    spots = street_spots([Way(ends, middle, 8.0), Way(middle, ends, 4.0)], 10.0)
    east, north = spots.take(spots.x_m > 20), spots.take(spots.y_m > 20)
    crossing = spots.take(np.hypot(spots.x_m - 5, spots.y_m - 5) < 3)
    assert (east.axis_deg, east.speed_mps) == (pytest.approx(90), pytest.approx(8))
    assert (north.axis_deg, north.straightness) == (pytest.approx(0), pytest.approx(1))
    assert crossing.straightness == pytest.approx([0], abs=0.2)
    assert crossing.links.tolist() == [0b01010101]


def test_too_many_spots_are_refused_before_any_is_made():
    with pytest.raises(SpotfixError, match="limit is 2,000,000"):
        area_spots(-1e5, -1e5, 1e5, 1e5, 10)
    with pytest.raises(SpotfixError, match="limit is 2,000,000"):
        street_spots([Way(np.array([-1e5, 1e5] * 500), np.linspace(0, 1e5, 1000), 0)], 10)


def traits(path, travel):
    return [(street.kind, street.tunnel, street.oneway) for street in read_streets(path, travel)]


def test_a_way_keeps_its_class_its_roof_and_its_direction(write):
    tags = '<tag k="tunnel" v="yes"/><tag k="oneway" v="-1"/><tag k="highway" v="primary"/>'
    path = write("streets", osm().replace('<tag k="highway" v="primary"/>', tags))
    assert traits(path, "any") == [("primary", True, -1), ("footway", False, 0)]
    assert traits(path, "walk") == [("primary", True, 0), ("footway", False, 0)]


def test_railways(write):
    extract = write("extract", osm().replace('"highway" v="footway"', '"railway" v="subway"'))
    assert traits(extract, "any") == [("primary", False, 0)]
    assert traits(extract, "rail") == [("railway", False, 0)]

    subway = feature("LineString", PATH, railway="subway", tunnel=True)
    chosen = write("chosen", json.dumps([FEATURES[0], subway]))
    assert traits(chosen, "any") == [("primary", False, 0), ("railway", True, 0)]
    assert traits(chosen, "drive") == [("primary", False, 0)]

    drawn = write("drawn", json.dumps(feature("LineString", PATH)))
    assert traits(drawn, "any") == [("", False, 0)]
    assert traits(drawn, "rail") == [("railway", False, 0)]
