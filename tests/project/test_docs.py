import doctest
import re
import shlex
from importlib import import_module

import pytest
from support import ROOT, cells

from twolsra.cli import main
from twolsra.cli._main import COMMANDS, build_parser

README = (ROOT / "README.md").read_text(encoding="utf-8")
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
MANUAL = "\n".join(page.read_text(encoding="utf-8") for page in PAGES if page.stem != "CHANGELOG")
NOTEBOOKS = sorted(path for path in ROOT.glob("nbs/**/*.ipynb") if "checkpoint" not in path.name)
PACKAGES = sorted(path.parent.name for path in ROOT.glob("twolsra/[a-z]*/__init__.py"))


def blocks(language, text):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def prose(path):
    if path.suffix == ".ipynb":
        return "\n".join(text for kind, text in cells(path) if kind == "markdown")
    return re.sub(r"```.*?```", "", path.read_text(encoding="utf-8"), flags=re.DOTALL)


def test_the_readme_commands_print_what_it_says(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["demo"]) == 0
    examples = "".join(blocks("console", README)).split("$ twolsra ")[1:]
    assert len(examples) >= 3
    for example in examples:
        capsys.readouterr()
        command, expected = example.split("\n", 1)
        assert main(shlex.split(command)) == 0
        assert capsys.readouterr().out.startswith(expected.removesuffix("...\n"))


def test_the_readme_python_gives_what_it_says():
    example = doctest.DocTestParser().get_doctest("".join(blocks("python", README)), {}, "", "", 0)
    result = doctest.DocTestRunner().run(example)
    assert result.attempted and not result.failed


@pytest.mark.parametrize("page", ["python", "planning", "solving", "checking", "maps", "battery"])
def test_the_python_in_the_manual_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = blocks("python", (ROOT / f"docs/{page}.md").read_text(encoding="utf-8"))
    assert examples
    exec("".join(examples), {})


def test_the_commands_in_the_manual_have_only_options_that_exist():
    commands = re.findall(r"^twolsra (.*)", "".join(blocks("sh", MANUAL)), re.MULTILINE)
    assert len(commands) > 30
    for command in commands:
        words = shlex.split(command, comments=True)
        assert build_parser(words[0]).parse_args(words).command == words[0]


def anchors(text):
    titles = re.findall(r"^#+ (.*)", text, re.MULTILINE)
    made = [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]
    return made + re.findall(r'<a id="([^"]+)">', text)


def test_links_lead_somewhere():
    broken = []
    for path in PAGES + NOTEBOOKS:
        for file, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose(path)):
            target = path.parent / file if file else path
            if not target.exists() or (anchor and anchor not in anchors(prose(target))):
                broken.append(f"{path.name}: {file}#{anchor}")
    assert broken == []


@pytest.mark.parametrize("command", COMMANDS)
def test_every_flag_is_in_the_manual(command, capsys):
    main([command, "--help-all"])
    flags = re.findall(r"^  (?:-\w(?: \S+)?, )?(--[a-z-]+)", capsys.readouterr().out, re.MULTILINE)
    assert flags and [flag for flag in flags if not re.search(rf"{flag}(?![\w-])", MANUAL)] == []


@pytest.mark.parametrize("package", PACKAGES)
def test_every_public_name_is_in_the_manual(package):
    names = import_module(f"twolsra.{package}").__all__
    assert [name for name in names if not re.search(rf"\b{name}\b", MANUAL)] == []


def test_notebooks_open_with_only_a_title_and_a_summary():
    """The site's builder takes the first cell as front matter, and would lose any prose in it."""
    opening = re.compile(r"# .+\n\n(> .+\n?)+")
    assert [path.name for path in NOTEBOOKS if not opening.fullmatch(cells(path)[0][1])] == []
