"""Checks that the tests guard `fused`: python tests/engine/mutate.py [part of a name]...

It switches off each function of the filter and of the GPS gate, in each backend in turn, and looks
for one of `TESTS` that then fails. It fails if none does. A function that is switched off does
nothing, and returns zero. A few terms with no function of their own are switched off by their
constants.
"""

import ast
import faulthandler
import os
import re
import shutil
import signal
import sys
import tempfile
import time
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

import pytest
from _pytest.runner import runtestprotocol

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
sys.path[:0] = [str(ROOT / "tests"), str(ROOT / "tools")]
TESTS = [
    "test_stages.py",
    "test_lockstep.py",
    "test_fused_twin.py::test_a_budget_buys_as_many_particles",
]
TERMS = ("TA_PEAK_STEPS", "LEVEL_PEAK_DB", "UNHEARD_POWER", "STEP_STEER", "DWELL_PRIOR")
_C_FUNCTION = re.compile(
    r"^(?:static |INLINE )?(void|float|bool|uint32_t|int32_t|int) (\w+)\([^;{]*\)\n{", re.M
)
_SWITCH_H = "extern int SWITCHED_OFF; extern double CALLED_S[999]; int switched_off(int number);\n"
_SWITCH_C = """#include <time.h>
int SWITCHED_OFF;
double CALLED_S[999];
int switched_off(int number)
{
    if (!CALLED_S[number]) CALLED_S[number] = (double)clock() / CLOCKS_PER_SEC;
    return number == SWITCHED_OFF;
}
"""
_NOTHING = {"None": None, "float": 0.0, "int": 0, "bool": False}
_CPU_LIMIT_S = 120


class Mutant(NamedTuple):
    name: str
    switch: tuple  # the arguments of `setattr` that switch it off
    called_s: object  # under `key`, the CPU time of the first call since it was set to 0
    key: object


def switchable_kernel(folder):
    """Copies the sources with a switch in each function, and returns the switches' names."""
    shutil.copytree(ROOT / "native" / "src", folder, dirs_exist_ok=True)
    names = []

    def in_function(found):
        names.append(f"{path.name} {found[2]}")
        nothing = "" if found[1] == "void" else "0"
        return f"{found[0]} if (switched_off({len(names)})) return {nothing};"

    for path in [*sorted(folder.glob("fused*.c")), folder / "gps_gate.c"]:
        path.write_text(_C_FUNCTION.sub(in_function, path.read_text()))
    constants = (folder / "fused_model.h").read_text()
    for term in TERMS:
        names.append(f"fused_model.h {term}")
        switch = rf"\1 (switched_off({len(names)}) ? 0 : \2)"
        constants = re.sub(rf"(#define {term}) (\S+)", switch, constants)
    (folder / "fused_model.h").write_text(constants)
    header = folder / "tracker.h"
    header.write_text(_SWITCH_H + header.read_text())
    (folder / "switch.c").write_text(_SWITCH_C)
    return names


def kernel_mutants(folder):
    from engine import open_kernel

    names, open_kernel.sources = switchable_kernel(folder), folder
    lib = open_kernel.library()[1]
    for number, name in enumerate(names, 1):
        yield Mutant(name, (lib, "SWITCHED_OFF", number), lib.CALLED_S, number)


def python_mutants():
    """Functions that return rows or objects are left out, as the caller would merely crash."""
    engine = ROOT / "edge" / "spotfix"
    for path in [*sorted(engine.glob("methods/fused/*.py")), engine / "gps_gate.py"]:
        parts = path.relative_to(engine.parent).with_suffix("").parts
        module, tree = import_module(".".join(parts).removesuffix(".__init__")), path.read_text()
        for outer in ast.parse(tree).body:
            in_class = isinstance(outer, ast.ClassDef)
            for node in outer.body if in_class else [outer]:
                if isinstance(node, ast.FunctionDef) and node.name != "__init__":
                    owner = getattr(module, outer.name) if in_class else module
                    if (kind := ast.unparse(node.returns)) in _NOTHING:
                        nothing = eval(f"lambda *_: {_NOTHING[kind]}")
                        function = getattr(owner, node.name)
                        name, called_s = f"{path.name} {node.name}", [0]
                        setattr(owner, node.name, watched(function, called_s))
                        # Other modules hold a plain function by name, so its code is swapped.
                        switch = function, "__code__", nothing.__code__
                        switch = (owner, node.name, nothing) if in_class else switch
                        yield Mutant(name, switch, called_s, 0)
    # The reference reads the same constants, so only the kernel can expose these.
    model = import_module("spotfix.methods.fused.model")
    for term in TERMS:
        yield Mutant(f"model.py {term}", (model, term, 0.0), [0], 0)


def watched(function, called_s):
    def call(*arguments):
        called_s[0] = called_s[0] or time.process_time()
        return function(*arguments)

    return call


class Mutator:
    """A pytest plugin. Each mutant runs in a child process, as it may crash or never end."""

    def __init__(self, mutants):
        self.mutants, self.survivors = mutants, []

    def pytest_runtestloop(self, session):
        tests = session.items
        waits_s = self.run_unchanged(tests)
        # A test that fails in any child process would seem to notice every mutant.
        if failed := self.try_mutant(tests, (self, "control", True)):
            pytest.exit(f"{failed.name} fails in a child process with nothing switched off", 1)
        for mutant in self.mutants:
            # The tests that reach it soonest come first, of the comparisons with the reference
            # only those that run its backend.
            wait_s = waits_s[mutant.name]
            other = "-numpy]" if re.match(r"\w+\.[ch] ", mutant.name) else "-c]"
            chosen = [
                test for test in sorted(wait_s, key=wait_s.get) or tests if other not in test.name
            ]
            killer = self.try_mutant(chosen, mutant.switch)
            print(f"{mutant.name:55} {killer.name if killer else 'NO TEST FAILS'}", flush=True)
            self.survivors += [] if killer else [mutant.name]
        return True

    def run_unchanged(self, tests):
        """Builds the maps, and notes how soon each test calls each function."""
        waits_s = {mutant.name: {} for mutant in self.mutants}
        for test, following in zip(tests, [*tests[1:], tests[0]]):
            start_s = time.process_time()
            if not passes(test, following):
                pytest.exit(f"{test.name} fails with nothing switched off", 1)
            for name, _, called_s, key in self.mutants:
                if called_s[key]:
                    waits_s[name][test], called_s[key] = called_s[key] - start_s, 0
        return waits_s

    def try_mutant(self, tests, switch):
        reader, writer = os.pipe()
        if os.fork() == 0:
            faulthandler.disable()
            signal.setitimer(signal.ITIMER_VIRTUAL, _CPU_LIMIT_S)
            setattr(*switch)
            for test, following in zip(tests, [*tests[1:], None]):
                os.write(writer, b".")
                if not passes(test, following):
                    os._exit(1)
            os._exit(0)
        os.close(writer)
        with open(reader, "rb") as marks:
            started = len(marks.read())
        return tests[started - 1] if os.wait()[1] else None


def passes(test, following):
    test._repr_failure_py = lambda *_, **__: "failed"  # a traceback takes long to word
    return all(report.passed for report in runtestprotocol(test, False, following))


def main():
    with tempfile.TemporaryDirectory() as folder:
        mutants = [*kernel_mutants(Path(folder)), *python_mutants()]
    wanted = sys.argv[1:] or [""]
    mutator = Mutator([one for one in mutants if any(part in one.name for part in wanted)])
    status = pytest.main(
        [*(f"{HERE}/{test}" for test in TESTS), "-qq", "-s", "-W", "ignore"], plugins=[mutator]
    )
    print(f"{len(mutator.mutants)} switched off, {len(mutator.survivors)} unnoticed")
    return int(status) or bool(mutator.survivors)


if __name__ == "__main__":
    sys.exit(main())
