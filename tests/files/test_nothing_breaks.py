"""Bad usage, hostile input and a hostile system: a message and an exit code, never a traceback."""

import gzip
import os
import random
import resource
import signal
import stat
import subprocess
import sys
from pathlib import Path

import pytest

from file_samples import GPX, HEADER, LOG, NEOSTUMBLER, SURVEY, zipped
from spotfix import SpotfixError, __version__, default_backend
from spotfix_tools.cli.main import COMMANDS, command_parser
from spotfix_tools.outputs.atomic import refuse_unwritable, write_atomically
from support import SPOTFIX, spotfix

MIB = 1 << 20


def test_version():
    assert spotfix("--version").stdout == f"spotfix {__version__}\nbackend: {default_backend()}\n"


@pytest.mark.slow
@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(command):
    done = spotfix(command, "--help")
    assert done.returncode == 0 and done.stdout.startswith(f"usage: spotfix {command}")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        ("", 2, "spotfix demo"),
        ("lcoate", 2, "locate"),
        ("locate town.map", 2, "INPUT"),
        ("locate town.map trip.csv --count 0", 2, "--count"),
        ("locate town.map trip.csv --interval nan", 2, "--interval"),
        ("locate town.map trip.csv --likelihood product", 2, "--method hmm"),
        ("eval town.map trip.csv --method best", 2, "fused"),
        ("locate town.map absent.csv", 1, "absent.csv: cannot read it"),
        ("locate absent.map trip.csv", 1, "absent.map"),
        ("locate town.map steps.csv", 1, "--steps"),
        ("scans town.map", 1, "it is a map"),
        ("scans trip.csv --encoding hex", 1, "--encoding"),
        ("eval town.map trip.csv --report trip.csv", 1, "not an HTML page"),
        ("info town.map --svg town.map", 1, "also an input"),
    ],
)
def test_a_mistake_is_named(town, arguments, code, message):
    done = spotfix(*arguments.split(), cwd=town)
    assert (done.returncode, done.stdout) == (code, "")
    assert message in done.stderr and "internal error" not in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments", ["scans trip.csv", "locate town.map trip.csv --format gpx", "info town.map"]
)
def test_a_closed_pipe_is_quiet_and_a_full_disk_is_not(town, arguments):
    options = {"cwd": town, "capture_output": False, "stderr": subprocess.PIPE}
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w") as closed:
        done = spotfix(*arguments.split(), stdout=closed, **options)
    assert (done.returncode, done.stderr) == (0, "")
    with open("/dev/full", "w") as full:
        done = spotfix(*arguments.split(), stdout=full, **options)
    assert done.returncode == 1
    assert len(done.stderr.splitlines()) == 1 and "No space left" in done.stderr


def capped():
    resource.setrlimit(resource.RLIMIT_AS, (200 * MIB, 200 * MIB))
    resource.setrlimit(resource.RLIMIT_CPU, (10, 10))


def bomb(head, unit):
    """A gzip file that unpacks to `head` and a gibibyte of `unit`."""
    return gzip.compress(head.encode()) + gzip.compress(unit.encode() * (MIB // len(unit))) * 1024


LAUGHS = '<!DOCTYPE gpx [<!ENTITY a "aaaaaaaaaa"><!ENTITY b "&a;&a;&a;&a;&a;&a;&a;&a;">]>'
HOSTILE = {
    "bomb of zeros": (lambda: bomb("", "\0"), "gzip bomb"),
    "bomb of empty lines": (lambda: bomb(SURVEY, "\n"), "gzip bomb"),
    "bomb of one line": (lambda: bomb(SURVEY, "9"), "gzip bomb"),
    "bomb of rows": (lambda: bomb(HEADER, SURVEY.splitlines(True)[1]), "gzip bomb"),
    "bomb of replies": (lambda: bomb(LOG, "OK\r\n"), "gzip bomb"),
    "bomb of reports": (lambda: bomb('{"items":[', "{},"), "gzip bomb"),
    "deep JSON": (lambda: '{"items":[{"a":' + "[" * MIB, "nested too deeply"),
    "endless JSON": (lambda: '{"items":[{"a":"' + "a" * 9 * MIB, "too large"),
    "zip bomb": (lambda: zipped({"cells.csv": NEOSTUMBLER + "\n" * 64 * MIB}), "zip bomb"),
    "random bytes": (lambda: random.Random(0).randbytes(MIB), "not a modem log"),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", HOSTILE)
def test_a_quick_refusal_under_a_cap_on_memory_and_time(save, name):
    content, message = HOSTILE[name]
    done = spotfix("scans", save(content()), preexec_fn=capped)
    assert done.returncode == 1 and message in done.stderr


@pytest.mark.parametrize(
    ("track", "message"),
    [(GPX.replace("<gpx", LAUGHS + "<gpx"), "entities"), ("<gpx>" + "<a>" * MIB, "too deeply")],
    ids=["entities", "deep"],
)
def test_hostile_xml(save, track, message):
    done = spotfix("scans", save(LOG), "--gpx", save(track, "track"), preexec_fn=capped)
    assert done.returncode == 1 and message in done.stderr


@pytest.mark.slow
def test_a_long_line_is_dropped_and_a_long_scan_keeps_its_best(save):
    crowd = "".join(
        f"1,,,GSM,,,,{n},,,{-40 - n / 1000},,{int(n == 49999)}\n" for n in range(50_000)
    )
    done = spotfix("scans", save(HEADER + "9" * 20 * MIB + "\n" + crowd), preexec_fn=capped)
    cells = [int(row.split(",")[7]) for row in done.stdout.splitlines()[1:]]
    assert sorted(cells) == [*range(31), 49999]
    assert "skipped 1 row (line 2): it is longer than" in done.stderr


def test_text_from_a_file_cannot_command_the_terminal(save):
    done = spotfix("scans", save(SURVEY + "1,,,\x1b[2J,,,,1,,,-70,,1\n", "\x1b]0;name\a"))
    assert "line 7" in done.stderr and "\x1b" not in done.stderr


@pytest.mark.slow
def test_the_readers_survive_a_short_seeded_fuzz(tmp_path):
    pytest.importorskip("atheris")
    command = [sys.executable, Path(__file__).with_name("fuzz_readers.py"), "-seed=1", "-runs=1000"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0 and "Done 1000" in done.stderr, done.stderr[-3000:]


def test_a_replaced_file_keeps_its_mode_and_its_link(tmp_path):
    target, link = tmp_path / "map", tmp_path / "link"
    write_atomically(target, b"old", private=True)
    assert stat.S_IMODE(target.stat().st_mode) == 0o600
    target.chmod(0o664)
    link.symlink_to(target)
    write_atomically(link, b"new")
    assert (target.read_bytes(), stat.S_IMODE(target.stat().st_mode)) == (b"new", 0o664)
    assert sorted(tmp_path.iterdir()) == [link, target]
    with pytest.raises(SpotfixError, match="cannot write"):
        write_atomically(tmp_path / "absent" / "map", b"")


@pytest.mark.parametrize(
    "command",
    [
        "build unread.csv -o",
        "learn unread.map unread.csv -o",
        "eval unread.map unread.csv --report",
        "info unread.map --svg",
        "info unread.map --geojson",
        "status --state unread --coverage",
        "simulate steps --track unread.csv -o",
        "simulate town --streets unread.osm -o",
        "demo --report",
    ],
)
def test_an_output_that_cannot_be_written_is_refused_before_the_work(
    command, save, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    file = save("", "file")
    name, *words = command.split()
    # A town makes its own folders. No mode stops root, so a file stands in for a closed folder.
    for output in ["file/new"] if "town" in words else ["file/new", "absent/new", "."]:
        args = command_parser(name).parse_args([*words, output])
        with pytest.raises(SpotfixError, match=f"^{output}: cannot write it"):
            args.run(args)
    assert capsys.readouterr().out == "" and list(tmp_path.iterdir()) == [file]


def test_trying_an_output_leaves_nothing_and_lets_a_device_pass(tmp_path):
    refuse_unwritable(tmp_path / "new")
    refuse_unwritable(os.devnull)
    assert not list(tmp_path.iterdir())


def test_a_kill_in_the_middle_of_a_write_leaves_the_old_file(save):
    path = save("old")
    script = (
        "import os, sys; from spotfix_tools.outputs.atomic import write_atomically\n"
        "def pieces(): yield bytes(1 << 20); os.kill(os.getpid(), 9)\n"
        "write_atomically(sys.argv[1], pieces())"
    )
    assert subprocess.run([sys.executable, "-c", script, path]).returncode == -signal.SIGKILL
    assert path.read_text() == "old"


@pytest.mark.slow
@pytest.mark.parametrize("command", [["build"], ["learn", "town.map"]], ids=["build", "learn"])
def test_running_out_of_space_leaves_the_old_map(town, save, tmp_path, command):
    path = save("SPOTFIX\0old")

    def little_space():
        resource.setrlimit(resource.RLIMIT_FSIZE, (512, 512))

    done = subprocess.run(
        [*SPOTFIX, *command, "trip.csv", "-o", path],
        cwd=town,
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
        preexec_fn=little_space,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1 and "cannot write it" in done.stderr
    assert (path.read_text(), list(tmp_path.iterdir())) == ("SPOTFIX\0old", [path])
