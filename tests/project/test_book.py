import ast
import re
import subprocess
import sys
from itertools import pairwise

import pytest
from support import ROOT, cells

CHAPTERS = sorted(ROOT.glob("nbs/book/*.ipynb"))


def text_of(notebook, kind):
    return "\n\n".join(text for each, text in cells(notebook) if each == kind)


WITH_EXERCISES = [chapter for chapter in CHAPTERS if "<details>" in text_of(chapter, "markdown")]


def code_of(chapter):
    """A chapter's code. The experiments are slow, and their exercises need only the functions."""
    code = ast.parse(text_of(chapter, "code"))
    if chapter.stem.endswith("experiments"):
        kinds = (ast.Import, ast.ImportFrom, ast.FunctionDef)
        code.body = [statement for statement in code.body if isinstance(statement, kinds)]
    return ast.unparse(code)


def test_every_chapter_that_teaches_an_idea_has_exercises():
    assert CHAPTERS[:25] == WITH_EXERCISES[:25]


def test_make_notebooks_skips_just_the_chapters_that_are_run_in_full_here():
    [skip] = re.findall(r"--skip-file-re '(.*)'", (ROOT / "Makefile").read_text())
    skipped = [chapter for chapter in CHAPTERS if re.search(skip, chapter.name)]
    assert skipped == [chapter for chapter in WITH_EXERCISES if "experiments" not in chapter.stem]


@pytest.mark.parametrize("chapter", WITH_EXERCISES, ids=lambda path: path.stem)
def test_the_solutions_to_the_exercises_run(chapter, tmp_path):
    prose = text_of(chapter, "markdown")
    solutions = re.findall(r"<summary>Solution</summary>.*?```python\n(.*?)```", prose, re.DOTALL)
    assert len(solutions) == prose.count("<details>") and len(solutions) in (2, 3)
    assert all("assert " in solution for solution in solutions)
    script = tmp_path / "chapter.py"
    script.write_text("\n\n".join([code_of(chapter), *solutions]), encoding="utf-8")
    result = subprocess.run([sys.executable, script], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


def test_the_chapters_are_numbered_without_gaps_and_listed_in_order():
    assert [int(chapter.name[:2]) for chapter in CHAPTERS] == list(range(1, len(CHAPTERS) + 1))
    listed = re.findall(r"\]\(book/(.*?)\)", text_of(ROOT / "nbs/index.ipynb", "markdown"))
    assert listed == [chapter.name for chapter in CHAPTERS]


@pytest.mark.parametrize("chapter, following", [*pairwise(CHAPTERS)], ids=lambda path: path.stem)
def test_each_chapter_leads_to_the_next_with_no_detour(chapter, following):
    assert re.search(rf"Next: \[.+\]\({following.name}\)\.$", cells(chapter)[-1][1])
    assert "reference/" not in text_of(chapter, "markdown")


def test_each_word_of_the_glossary_is_in_the_chapter_that_it_names():
    glossary = text_of(CHAPTERS[-1], "markdown")
    entries = re.findall(r"^\| \*\*(.+?)\*\* .*?\]\((.+?)\)", glossary, re.MULTILINE)
    assert len(entries) == glossary.count("\n| **")

    def plain(text):
        return " ".join(re.sub(r"[*$]", "", text).lower().split())

    prose = {chapter.name: plain(text_of(chapter, "markdown")) for chapter in CHAPTERS}
    words = [(word, name) for words, name in entries for word in plain(words).split(", ")]
    assert [(word, name) for word, name in words if word not in prose[name]] == []


def test_no_cell_is_longer_than_two_screens():
    notebooks = [path for path in ROOT.glob("nbs/**/*.ipynb") if "checkpoint" not in path.name]
    long = [path.name for path in notebooks for _, text in cells(path) if text.count("\n") >= 89]
    assert long == []
