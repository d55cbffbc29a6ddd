"""A program written against a release keeps working."""

import json
import runpy
from pathlib import Path

import pytest
from released.names import interface

HERE = Path(__file__).parent


def accepts_the_same_calls(old, new):
    def by_position(parameters):
        return [each.split("=")[0] for each in parameters if each.startswith("positional")]

    def by_name(parameters):
        named = (each.split(" ", 1)[1].partition("=") for each in parameters if "var_" not in each)
        return {name: default for name, _, default in named}

    was, now = by_name(old), by_name(new)
    return (
        by_position(new)[: len(by_position(old))] == by_position(old)
        and all(each in new for each in old if each.startswith("var_"))
        and all(name in now and default in ("", now[name]) for name, default in was.items())
        and all(now[name] for name in now.keys() - was.keys())
    )


@pytest.mark.parametrize("release", sorted(HERE.glob("interface-*.json")), ids=lambda p: p.stem)
def test_released_names_signatures_and_flags_still_stand(release):
    released, today = json.loads(release.read_text(encoding="utf-8")), interface()
    assert [name for name in released if name not in today] == []
    changed = {
        name: (old, today[name])
        for name, old in released.items()
        if old is not None and not accepts_the_same_calls(old, today[name])
    }
    assert changed == {}


@pytest.mark.parametrize(
    "new, fits",
    [
        (["positional_or_keyword net", "keyword_only k=3", "keyword_only costs=None"], True),
        (["positional_or_keyword net", "keyword_only k=3", "keyword_only costs"], False),
        (["positional_or_keyword net", "keyword_only k=4"], False),
        (["positional_or_keyword net"], False),
        (["keyword_only net", "keyword_only k=3"], False),
    ],
)
def test_a_changed_signature_is_noticed(new, fits):
    assert accepts_the_same_calls(["positional_or_keyword net", "keyword_only k=3"], new) == fits


def test_a_program_written_for_the_first_release_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(HERE / "program-1.py"))
    assert capsys.readouterr().out == (HERE / "program-1.txt").read_text(encoding="utf-8")
