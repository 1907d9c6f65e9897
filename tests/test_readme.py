"""The README's examples run as they stand, and the manual's links lead somewhere."""

import json
import re
import shlex

import pytest

from support import ROOT, spotfix

README = (ROOT / "README.md").read_text()
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def block(language):
    (text,) = re.findall(rf"```{language}\n(.*?)```", README, re.S)
    return text


@pytest.mark.slow
def test_the_commands_and_then_the_python_example_run(tmp_path, monkeypatch, capsys):
    for line in block("sh").splitlines():
        done = spotfix(*shlex.split(line)[1:], cwd=tmp_path)
        assert done.returncode == 0, done.stderr
    assert {json.loads(line)["source"] for line in done.stdout.splitlines()} == {"map"}
    assert "<svg" in (tmp_path / "report.html").read_text()

    monkeypatch.chdir(tmp_path)
    located = spotfix("locate", "town.map", "town/test/trip-03.csv", "--no-gps").stdout
    fixes = list(map(json.loads, located.splitlines()))
    exec(block("python"), {})
    *lines, prediction = capsys.readouterr().out.splitlines()
    assert [float(line.split()[0]) for line in lines] == pytest.approx(
        [fix["lat"] for fix in fixes], abs=1e-7
    )
    assert prediction.startswith("Fix(") and len(block("python").splitlines()) == 10


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    assert page.name == "README.md" or f"(docs/{page.name})" in README
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"
