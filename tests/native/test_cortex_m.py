"""The kernel, the modem reader and the example firmware on an emulated Cortex-M4."""

import functools
import itertools

import pynmea2
import pytest

from device import kernel, modem_text, samples
from device.cortex_m import example, firmware, sizes
from device.cortex_m.firmware import Setting
from spotfix import Gps, Scan, SpotfixError, default_backend
from spotfix_bridge import LogParser, VirtualModem
from spotfix_tools import build_map, find_trips, read_events
from spotfix_tools.evaluation.scores import compare, hide_gps, score
from support import real_data, tool

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(default_backend() != "c", reason="the kernel is not compiled"),
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Shared, so that each source is compiled once."""
    for name in (firmware.COMPILER, "qemu-system-arm", "cmake"):
        tool(name)
    return tmp_path_factory.mktemp("cortex-m")


@pytest.fixture(scope="module")
def deepest_bytes(folder):
    image = firmware.link_library(folder)
    return sizes.measure(image, firmware.public_functions()).deepest.stack_bytes


def test_the_kernel_and_the_largest_example_are_within_their_limits(folder):
    rows = sizes.kernel_rows(folder) + sizes.example_rows(folder, ["sim7600"])
    assert [row for row in rows if row.over] == []
    assert 10_000 < rows[0].size_bytes < rows[1].size_bytes - 3000  # the switches leave code out


@pytest.mark.parametrize("build_type", ["Debug", "Release"])
def test_the_examples_stack_holds_in_other_build_types(folder, files, build_type):
    options = f"-DMAP={files('gsm')[0]}", f"-DCMAKE_BUILD_TYPE={build_type}"
    kernel.cmake(example.SOURCE, folder / build_type, *options)
    image = folder / build_type / "firmware.elf"
    assert sizes.measure(image, ["board_reset"]).deepest.stack_bytes <= example.stack_bytes(image)


def test_the_example_refuses_a_missing_map_and_an_unknown_dialect(folder, files):
    with pytest.raises(SpotfixError, match="There is no map at"):
        kernel.cmake(example.SOURCE, folder / "wrong", f"-DMAP={folder / 'absent.map'}")
    with pytest.raises(SpotfixError, match="no DIALECT 'bg95'"):
        kernel.cmake(example.SOURCE, folder / "wrong", f"-DMAP={files('gsm')[0]}", "-DDIALECT=bg95")


def test_a_build_of_the_libraries_for_bare_metal_is_for_size(folder):
    toolchain = f"-DCMAKE_TOOLCHAIN_FILE={example.SOURCE / 'toolchain.cmake'}"
    kernel.run("cmake", "-S", kernel.NATIVE, "-B", folder / "bare", toolchain)
    assert "CMAKE_BUILD_TYPE:STRING=MinSizeRel" in (folder / "bare" / "CMakeCache.txt").read_text()


def test_it_links_on_a_cortex_m0_plus_with_no_maths_library(folder):
    image = firmware.link_library(folder, firmware.M0_PLUS, reader=())
    symbols = kernel.run("arm-none-eabi-nm", image).split()
    assert "spotfix_modem_read" in symbols and "__aeabi_fmul" in symbols
    assert {"sqrtf", "__aeabi_dmul", "strlen", "malloc"}.isdisjoint(symbols)


@functools.cache
def real_map(name):
    return build_map(map(read_events, find_trips([real_data("trips", name, "survey")]))).data


@pytest.mark.parametrize(
    ("name", "trip", "method", "median_m"),
    [
        ("lte-suburban-tmobile", "trip-08.csv", "fused", 30),
        ("lte-suburban-tmobile", "trip-08.csv", "hmm", 150),
        ("gsm-jiading-a", "trip-14.csv", "bayes", 250),
    ],
)
def test_a_real_trip_gives_the_hosts_fixes(folder, deepest_bytes, name, trip, method, median_m):
    events = list(read_events(real_data("trips", name, "test", trip)))
    run = firmware.run_trip(folder, real_map(name), hide_gps(events), Setting(method))
    assert run.fixes == firmware.run_on_host(real_map(name), hide_gps(events), Setting(method))
    assert score(compare(run.fixes, events)).median_m < median_m
    # Painting the stack is an independent check of the bound read from the machine code.
    assert 200 < run.stack_bytes <= deepest_bytes + 64  # with the frames of measure.c


def test_gps_steps_and_silence_give_the_hosts_fixes(folder):
    data, trip = samples.sample("predicted")
    trip = samples.with_outages(trip)
    run = firmware.run_trip(folder, data, trip, Setting())
    assert run.fixes == firmware.run_on_host(data, trip, Setting())
    assert {"gps", "towers", "steps"} <= {fix.source for fix in run.fixes}


def test_modem_text_gives_the_fixes_of_the_python_parser_and_tracker(folder):
    data, trip = samples.sample("lte")
    text = modem_text.uart_text([event for event in trip if isinstance(event, Scan)], "quectel")
    parser = LogParser()
    expected = firmware.run_on_host(data, parser.feed(text) + parser.flush(), Setting())
    assert firmware.run_trip(folder, data, text, Setting()).fixes == expected
    assert len(expected) >= 300 and expected[-1].source == "map"


def test_the_example_polls_a_virtual_modem_and_writes_nmea(folder):
    data, trip = samples.sample("lte")
    image = example.build(folder / "sim7600", data, "sim7600")
    truth = [event for event in trip if isinstance(event, Gps)][:30]
    with (
        VirtualModem(hide_gps(trip), "sim7600") as modem,
        example.running(image, modem.port) as output,
    ):
        sentences = (pynmea2.parse(line, check=True) for line in itertools.islice(output, 200))
        placed = (one for one in sentences if one.sentence_type == "RMC" and one.status == "A")
        last = list(itertools.islice(placed, 4))[3]
    off_deg = min(abs(complex(last.latitude - at.lat, last.longitude - at.lon)) for at in truth)
    assert off_deg < 0.002 and last.data[11] == "E"
