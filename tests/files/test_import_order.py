"""The folders of the tools import one another in no circle."""

import graphlib
import re

from support import ROOT


def test_no_folder_imports_one_that_imports_it():
    needs = {}
    for folder in (ROOT / "tools" / "spotfix_tools").iterdir():
        text = "".join(file.read_text(encoding="utf-8") for file in folder.rglob("*.py"))
        needs[folder.name] = set(re.findall(r"(?:from|import) spotfix_tools\.(\w+)", text))
        needs[folder.name].discard(folder.name)
    order = list(graphlib.TopologicalSorter(needs).static_order())  # raises on a circle
    assert order.index("inputs") < order.index("mapping") < order.index("cli")
