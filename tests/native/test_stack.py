"""The reader of machine code that bounds the stack."""

import pytest

from device.cortex_m.stack import CallGraph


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
