import pytest

from spotfix_tools.cli import tower_flags
from spotfix_tools.cli.main import command_parser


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
        args = command_parser("build").parse_args(["-o", "unwritten.map", *map(str, flags)])
        return tower_flags.complete_map(args, spot_size_m, survey, [])

    return run
