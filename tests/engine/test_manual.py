"""docs/python-api.md: its examples run, and it has every public name."""

import re

import spotfix
import spotfix_bridge.motion
import spotfix_tools
from roadside import Road
from spotfix_tools.outputs.survey_csv import survey_lines
from support import ROOT

PAGE = (ROOT / "docs" / "python-api.md").read_text()


def test_the_examples_run(tmp_path, monkeypatch, capsys):
    (tmp_path / "survey").mkdir()
    for day, name in enumerate(["survey/a", "survey/b", "friday", "trip"]):
        (tmp_path / f"{name}.csv").write_text("".join(survey_lines(Road().drive(day))))
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", PAGE, re.S)), names)
    assert names["town"].survey_trips == 3 and names["score"].median_m < 30
    printed = capsys.readouterr().out
    assert re.search(r"^\$G.RMC,", printed, re.M) and "turn_deg=" in printed
    assert names["saved"]["step_scale"] == 1


def test_every_public_name_is_there():
    for package in spotfix, spotfix_bridge, spotfix_bridge.motion, spotfix_tools:
        for name in set(package.__all__) - {"__version__"}:
            assert getattr(package, name) and re.search(rf"`{name}\b", PAGE), name
