"""docs/commands.md names every command and every flag."""

import argparse
import importlib
import re

import pytest

from spotfix_tools.cli.main import COMMANDS
from support import ROOT

PAGE = (ROOT / "docs" / "commands.md").read_text()


@pytest.mark.parametrize("name", COMMANDS)
def test_the_manual_has_the_command_and_its_flags(name):
    parser = argparse.ArgumentParser(add_help=False)
    importlib.import_module(f"spotfix_tools.cli.{name}").add_arguments(parser)
    flags = set(re.findall(r"(?<![\w-])--[a-z][\w-]*", parser.format_usage()))
    assert f"[`{name}`]" in PAGE and flags <= set(re.findall(r"--[\w-]+", PAGE))
