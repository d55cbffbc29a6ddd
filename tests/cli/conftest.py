import json

import pytest

from twolsra.cli import main


@pytest.fixture
def twolsra(tmp_path, monkeypatch, capsys):
    """Runs a command in an empty folder, and returns its output, or its errors if it has none."""
    monkeypatch.chdir(tmp_path)

    def run(*words, status=0):
        assert main(words) == status
        out, err = capsys.readouterr()
        return json.loads(out) if "--json" in words else out or err

    return run
