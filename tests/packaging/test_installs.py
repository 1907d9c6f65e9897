"""Spotfix installed as a user would, in a new environment, away from the checkout."""

import os
import shutil
import subprocess
import sys
import tarfile
import venv
import zipfile

import pytest

from device import samples
from device.kernel import run
from device.micropython import emulator
from spotfix import Scan, __version__
from support import ROOT, tool

pytestmark = pytest.mark.slow

PACKAGES = {"spotfix": "edge", "spotfix_bridge": "firmware_bridge", "spotfix_tools": "tools"}
PIP = ["-m", "pip", "--disable-pip-version-check", "--quiet"]


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The work tree as a git repository of its own, without what git ignores."""
    git, folder = tool("git"), tmp_path_factory.mktemp("repository")
    tool("cc")
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    listed = run(git, "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT)
    for name in listed.split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    run(git, "init", cwd=folder)
    run(git, "add", ".", cwd=folder)
    run(git, *author, "commit", "--no-gpg-sign", "--no-verify", "-m", "All", cwd=folder)
    return folder


@pytest.fixture(scope="module")
def built(repository, tmp_path_factory):
    """The sdist, and a wheel made from it."""
    folder = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, repository)
    return {"sdist": next(folder.glob("*.tar.gz")), "wheel": next(folder.glob("*.whl"))}


@pytest.fixture(scope="module")
def wheels(built, tmp_path_factory):
    """What Spotfix says that it needs, fetched once from pip's index."""
    folder = tmp_path_factory.mktemp("wheels")
    command = [sys.executable, *PIP, "download", "--retries", "2", "--dest", folder]
    if subprocess.run([*command, "setuptools"], capture_output=True).returncode:
        pytest.skip("pip cannot reach its index")
    run(*command, f"{built['wheel']}[all]")
    next(folder.glob("spotfix-*")).unlink()
    return folder


def install(source, wheels, folder, compiler):
    """Install in a new environment, and return a function that runs its programs."""
    venv.create(folder / "env", with_pip=True, symlinks=True)
    programs = folder / "env" / "bin"
    environment = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "CC")}
    if not compiler:
        environment["PATH"] = str(programs)

    def call(name, *arguments):
        command = [programs / name, *arguments]
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    offline = ["--no-index", "--find-links", wheels, "--no-cache-dir", "--no-compile"]
    call("python", *PIP, "install", *offline, source)
    return call


@pytest.mark.parametrize(
    ("source", "compiler", "backend"),
    [("wheel", False, "c"), ("sdist", True, "c"), ("git", True, "c"), ("sdist", False, "numpy")],
)
def test_the_demo_runs(repository, built, wheels, tmp_path, source, compiler, backend):
    sources = {**built, "git": f"git+{repository.as_uri()}"}
    call = install(sources[source], wheels, tmp_path, compiler)
    version = call("spotfix", "--version")
    assert __version__ in version and f"backend: {backend}" in version
    demo = call("spotfix", "demo")
    assert f"Backend: {backend}" in demo and "simulated" in demo and "fused" in demo
    assert "<svg" in (tmp_path / "spotfix-demo.html").read_text()


def test_the_bundle_comes_from_a_plain_install_and_runs(built, wheels, tmp_path, bundle):
    call = install(built["wheel"], wheels, tmp_path, compiler=False)
    data, trip = samples.sample("gsm")
    (tmp_path / "area.map").write_bytes(data)
    call("spotfix", "bundle", "--map", "area.map")
    board = tmp_path / "spotfix-board"
    assert (board / "spotfix.map").read_bytes() == data
    scans = [event for event in trip if isinstance(event, Scan)][:10]
    lines, _ = emulator.run_example(board, data, scans, "sim800", in_flash=True)
    assert "from map" in lines[-1]


IMPORT_ALL = f"""
import importlib, pkgutil
for name in {list(PACKAGES)}:
    for module in pkgutil.walk_packages(importlib.import_module(name).__path__, name + "."):
        if not module.name.endswith("__main__"):
            print(importlib.import_module(module.name).__file__)
"""


def test_every_module_imports_with_what_is_declared(built, wheels, tmp_path):
    call = install(f"{built['wheel']}[all]", wheels, tmp_path, compiler=False)
    paths = call("python", "-c", IMPORT_ALL).splitlines()
    assert len(paths) > 100
    assert [path for path in paths if "site-packages" not in path] == []


def test_the_wheel_holds_the_three_packages_whole_and_nothing_else(repository, built):
    expected = {
        str(path.relative_to(repository / parent))
        for package, parent in PACKAGES.items()
        for path in (repository / parent / package).rglob("*")
        if path.is_file() and path.suffix != ".pyc"
    }
    with zipfile.ZipFile(built["wheel"]) as wheel:
        names = {name for name in wheel.namelist() if ".dist-info/" not in name}
    compiled = sorted(name.split(".")[0] for name in names - expected)
    assert compiled == ["spotfix/_kernel", "spotfix/_records"]
    assert expected <= names


def test_the_sdist_holds_every_source_file(repository, built):
    tracked = run(tool("git"), "ls-files", cwd=repository).splitlines()
    with tarfile.open(built["sdist"]) as sdist:
        names = {name.partition("/")[2] for name in sdist.getnames()}
    assert [name for name in tracked if name not in names and not name.startswith(".")] == []
