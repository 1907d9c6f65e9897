"""The bare-metal example on an emulated Cortex-M4, and the kernel's sizes there."""

import functools

import pytest

from device import samples
from device.cortex_m import firmware, sizes
from device.cortex_m.stack import CallGraph
from spotfix import default_backend
from spotfix_tools import build_map, find_trips, read_events
from spotfix_tools.evaluation.scores import compare, hide_gps, score
from support import real_data, tool

pytestmark = pytest.mark.skipif(default_backend() != "c", reason="the kernel is not compiled")


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    tool(firmware.COMPILER)
    tool("qemu-system-arm")
    return sizes.measure(firmware.link_kernel(tmp_path_factory.mktemp("cortex-m")))


def test_the_code_and_the_deepest_stack_are_within_their_limits(measured):
    assert 10_000 < measured.code_bytes <= 24 * 1024
    assert measured.static_bytes == 0
    assert measured.deepest.stack_bytes <= 1024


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
def test_a_real_trip_gives_the_fixes_of_the_host(measured, tmp_path, name, trip, method, median_m):
    events = list(read_events(real_data("trips", name, "test", trip)))
    run = firmware.run_example(tmp_path, real_map(name), hide_gps(events), method)
    assert run.fixes == firmware.run_on_host(real_map(name), hide_gps(events), method)
    assert score(compare(run.fixes, events)).median_m < median_m
    assert run.ram_bytes <= 16 * 1024
    # Painting the stack is an independent check of the bound read from the machine code.
    assert 200 < run.stack_bytes <= measured.deepest.stack_bytes


def test_gps_steps_and_silence_give_the_fixes_of_the_host(measured, tmp_path):
    data, trip = samples.sample("predicted")
    trip = samples.with_outages(trip)
    run = firmware.run_example(tmp_path, data, trip)
    assert run.fixes == firmware.run_on_host(data, trip)
    assert {"gps", "towers", "steps"} <= {fix.source for fix in run.fixes}
    assert run.stack_bytes <= measured.deepest.stack_bytes


def listing(**functions):
    return "\n".join(
        line
        for name, instructions in functions.items()
        for line in [f"00008000 <{name}>:", *(f"    8000:\t{one}" for one in instructions)]
    )


def test_a_chain_adds_up_every_kind_of_frame():
    graph = CallGraph(
        listing(
            top=["push\t{r4, r5, lr}", "bl\t8000 <small>", "b.w\t8000 <large>"],
            small=["str.w\tlr, [sp, #-4]!", "bx\tlr"],
            large=["stmdb\tsp!, {r4, r8, lr}", "vpush\t{d8-d10}", "sub\tsp, #100\t@ 0x64"],
        )
    )
    assert graph.deepest("small") == (4, ("small",))
    assert graph.deepest("top") == (12 + 12 + 24 + 100, ("top", "large"))


@pytest.mark.parametrize("instruction", ["bl\t8000 <top>", "blx\tr3", "sub.w\tsp, sp, r3"])
def test_a_stack_with_no_bound_is_refused(instruction):
    with pytest.raises(ValueError):
        CallGraph(listing(top=[instruction])).deepest("top")
