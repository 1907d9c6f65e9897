import argparse

import pytest

from spotfix_tools.cli import tower_flags as options


@pytest.fixture
def write(tmp_path):
    """Save text or bytes under a name, and give the path."""

    def save(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return str(path)

    return save


@pytest.fixture
def complete():
    """What `spotfix build` does with these flags, short of writing the file."""

    def run(*flags, spot_size_m=None, survey=None):
        parser = argparse.ArgumentParser()
        options.add_arguments(parser)
        args = parser.parse_args([str(flag) for flag in flags])
        args.usage_error = parser.error
        return options.complete_map(args, spot_size_m, survey)

    return run
