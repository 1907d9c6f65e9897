"""The CMake build, its example, and projects outside the checkout that use the library."""

import shutil
import subprocess

import pynmea2
import pytest

from device import kernel, modem_text, samples
from spotfix import Gps, Map, Scan, Step, Tracker, __version__
from spotfix_bridge import LogParser
from support import tool

pytestmark = pytest.mark.slow

PROGRAM = r"""
#include <cstdio>
#include <cstring>
#include "spotfix_modem.h"
#include "town.h"

int main() {
    spotfix_map map;
    spotfix_config fused = {}, bayes = {};
    bayes.method = SPOTFIX_BAYES;
    spotfix_fix none = {};
    char text[SPOTFIX_NMEA_SIZE];
    spotfix_nmea(text, SPOTFIX_RMC, 0, &none);
    if (spotfix_map_open(&map, town, town_size)) return 1;
    std::printf("%s %zu %d %d %.6s", SPOTFIX_VERSION, town_size,
        spotfix_tracker_size(&map, &fused) > 0, spotfix_tracker_size(&map, &bayes) > 0, text);
}
"""
PROJECT = """
cmake_minimum_required(VERSION 3.16)
project(user C CXX)
{}
add_executable(user main.cpp)
target_link_libraries(user PRIVATE spotfix::modem)
spotfix_add_map(user town "my town.map")
"""


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    tool("cmake")
    folder = tmp_path_factory.mktemp("cmake")
    kernel.cmake(kernel.NATIVE, folder)
    return folder


def uart(built, map_path, text):
    command = [built / "spotfix-uart", map_path]
    return subprocess.run(command, input=text, capture_output=True)


@pytest.mark.parametrize("kinds", [Scan, (Scan, Step)], ids=["scans", "with steps"])
def test_the_example_gives_an_rmc_a_scan_with_pythons_positions(built, files, kinds):
    data, trip = samples.sample("gsm")
    scans = [Scan(0, []), *(event for event in trip if isinstance(event, kinds))]
    text, parser = modem_text.uart_text(scans, "sim800"), LogParser()
    expected = Tracker(Map(data), backend="c").locate(parser.feed(text) + parser.flush())
    done = uart(built, files("gsm")[0], text)
    sentences = [pynmea2.parse(line, check=True) for line in done.stdout.decode().splitlines()]
    void, *placed = [one for one in sentences if one.sentence_type == "RMC"]
    assert done.returncode == 0 and void.status == "V" and b"no cell heard" in done.stderr
    for rmc, fix in zip(placed, expected[1:], strict=True):
        assert rmc.datetime.timestamp() * 1000 == fix.time_ms
        assert (round(rmc.latitude * 1e7), round(rmc.longitude * 1e7)) == (fix.lat_e7, fix.lon_e7)


@pytest.mark.parametrize("kinds", [(Scan, Gps), (Scan, Gps, Step)], ids=["scans", "with steps"])
@pytest.mark.parametrize("first", [0, 5], ids=["GPS at once", "GPS later"])
def test_the_example_gives_each_gps_position_its_own_time(built, files, kinds, first):
    trip = [event for event in samples.sample("gsm").trip if isinstance(event, kinds)]
    readings = [event for event in trip if isinstance(event, Gps)]
    trip = [event for event in trip if event not in readings[:first]]
    done = uart(built, files("gsm")[0], modem_text.uart_text(trip, "sim800"))
    sentences = [pynmea2.parse(line) for line in done.stdout.decode().splitlines() if "RMC" in line]
    given = [(one.datetime.timestamp() * 1000, round(one.latitude * 1e7)) for one in sentences]
    assert given[first:30] == [(gps.time_ms, gps.lat_e7) for gps in readings[first:30]]


def test_the_example_says_what_is_wrong(built, files, tmp_path):
    map_path, trip_path = files("gsm")
    for path, message in (
        (tmp_path / "absent", b"No such file"),
        (tmp_path, b"Is a directory"),
        (trip_path, b"not a Spotfix map"),
        (map_path, b"no scans"),
    ):
        done = uart(built, path, b"hello\r\n")
        assert done.returncode == 1 and message in done.stderr and not done.stdout


def users_project(folder, line, *options):
    data = samples.sample("gsm").map_data
    (folder / "my town.map").write_bytes(data)
    (folder / "main.cpp").write_text(PROGRAM)
    (folder / "CMakeLists.txt").write_text(PROJECT.format(line))
    kernel.cmake(folder, folder / "build", *options)
    version, size, *rest = kernel.run(folder / "build" / "user").split()
    assert (version, int(size)) == (__version__, len(data))
    return rest


def test_add_subdirectory_with_a_method_left_out(built, tmp_path):
    folder = tmp_path / "a project"
    shutil.copytree(kernel.NATIVE, folder / "spotfix")
    lines = "set(SPOTFIX_NO_BAYES ON)\nadd_subdirectory(spotfix)"
    assert users_project(folder, lines) == ["1", "0", "$GPRMC"]
    assert not list(folder.glob("build/**/spotfix-uart"))

    (folder / "my town.map").write_text("time,lat,lon\n")
    done = subprocess.run(["cmake", "--build", folder / "build"], capture_output=True, text=True)
    assert done.returncode and "not a Spotfix map" in " ".join(done.stderr.split())


def test_find_package_after_the_install_has_moved(built, tmp_path):
    kernel.run("cmake", "--install", built, "--prefix", tmp_path / "first")
    prefix = (tmp_path / "first").rename(tmp_path / "second")
    line = f"find_package(spotfix {__version__} REQUIRED)"
    assert users_project(tmp_path, line, f"-DCMAKE_PREFIX_PATH={prefix}") == ["1", "1", "$GPRMC"]


def test_a_map_is_added_to_a_target_of_another_folder(built, tmp_path):
    kernel.run("cmake", "--install", built, "--prefix", tmp_path / "prefix")
    (tmp_path / "app").mkdir()
    (tmp_path / "app" / "main.cpp").write_text(PROGRAM)
    (tmp_path / "app" / "CMakeLists.txt").write_text("add_executable(user main.cpp)")
    project = PROJECT.format("find_package(spotfix REQUIRED)")
    project = project.replace("add_executable(user main.cpp)", "add_subdirectory(app)")
    (tmp_path / "CMakeLists.txt").write_text(project)
    for kind in "gsm", "lte":  # the second is linked in its turn
        data = samples.sample(kind).map_data
        (tmp_path / "my town.map").write_bytes(data)
        kernel.cmake(tmp_path, tmp_path / "build", f"-DCMAKE_PREFIX_PATH={tmp_path / 'prefix'}")
        assert int(kernel.run(tmp_path / "build" / "app" / "user").split()[1]) == len(data)
