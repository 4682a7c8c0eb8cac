import io
import itertools

import pytest

from zonelight_host.board import load_board
from zonelight_host.cli import main
from zonelight_host.shipped_files import BOARDS_DIR


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def attach(monkeypatch):
    """Makes the commands find this board, with what is typed at a terminal or with none."""

    def attach_board(running, typed=None):
        monkeypatch.setattr("zonelight_host.cli.bringup.connect", lambda _: running.board.client())
        monkeypatch.setattr("sys.stdin", io.StringIO() if typed is None else Terminal(typed))

    return attach_board


@pytest.fixture
def run(attach, capsys):
    """Runs a command on a virtual board, and returns what it prints."""

    def run_command(running, *arguments, code=0, typed=None):
        attach(running, typed)
        returned = main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        assert returned == code, printed.err
        return printed.out

    return run_command


@pytest.fixture
def variant(tmp_path):
    """A shipped board with (old, new) replacements, and with other [[chips]] if they are given."""
    numbers = itertools.count()

    def load(name, *replacements, chips=None):
        text = (BOARDS_DIR / f"{name}.toml").read_text()
        if chips is not None:
            text = text[: text.index("\n[[chips]]")] + "\n" + chips
        for old, new in replacements:
            assert old in text
            text = text.replace(old, new, 1)
        path = tmp_path / f"variant{next(numbers)}.toml"
        path.write_text(text)
        return load_board(path)

    return load


@pytest.fixture
def one_row(variant):
    """One MSL2164. Its short start-up makes a search quick."""

    def load(*replacements):
        quick = ("[timing]", "[timing]\nstartup_ms = 1")
        return variant(
            "tv-msl2164", ("rows = 8", "rows = 1"), quick, *replacements, chips="[[chips]]\n"
        )

    return load
