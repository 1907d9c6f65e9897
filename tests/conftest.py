import os

import pytest
from hypothesis import settings

from support import tool

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def bundle(tmp_path_factory):
    """The compiled MicroPython bundle, where there is an emulator to run it."""
    from device.micropython import emulator
    from spotfix_tools.cli.bundle import write_bundle

    pytest.importorskip("mpy_cross")
    tool("node")
    if not emulator.FIRMWARE.is_dir():
        pytest.skip(f"MicroPython with ulab is missing; run `npm install` in {emulator.HERE}")
    folder = tmp_path_factory.mktemp("bundle")
    write_bundle(folder)
    return folder


def pytest_sessionfinish(session):
    """CI installs every tool and has the data, so a skip there is a fault."""
    if not os.environ.get("CI") or hasattr(session.config, "workerinput"):
        return  # an xdist worker passes its reports on, and the controller judges them
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if reporter.stats.get("skipped"):
        reporter.write_line("\nA test skipped, which CI does not allow.", red=True)
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
