import re
import subprocess
import sys

import pytest
from support import ROOT, cells

CHAPTERS = sorted(ROOT.glob("nbs/book/*.ipynb"))
THE_PAPER = CHAPTERS[:8]


def text_of(notebook, kind):
    return "\n\n".join(text for each, text in cells(notebook) if each == kind)


@pytest.mark.parametrize("chapter", THE_PAPER, ids=lambda path: path.stem)
def test_the_solutions_to_the_exercises_run(chapter, tmp_path):
    prose = text_of(chapter, "markdown")
    solutions = re.findall(r"<summary>Solution</summary>.*?```python\n(.*?)```", prose, re.DOTALL)
    assert len(solutions) == prose.count("<details>") and len(solutions) in (2, 3)
    assert all("assert " in solution for solution in solutions)
    script = tmp_path / "chapter.py"
    script.write_text("\n\n".join([text_of(chapter, "code"), *solutions]), encoding="utf-8")
    result = subprocess.run([sys.executable, script], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
