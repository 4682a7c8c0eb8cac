"""Reads the manual's pages: their fenced blocks, prose and tables."""

import re
from dataclasses import dataclass
from pathlib import Path

from zonelight_host.cli.parser import build_parser

ROOT = Path(__file__).resolve().parents[2]
PAGES = ["README.md", *sorted(p.relative_to(ROOT).as_posix() for p in ROOT.glob("docs/**/*.md"))]

_FENCE = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)


@dataclass(frozen=True)
class Block:
    page: str
    line: int
    language: str
    text: str

    def __str__(self):
        return f"{self.page}:{self.line}"


def read(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks(page):
    text = read(page)
    return [
        Block(page, text.count("\n", 0, fence.start()) + 1, *fence.groups())
        for fence in _FENCE.finditer(text)
    ]


def blocks_in(language):
    return [block for page in PAGES for block in blocks(page) if block.language == language]


def prose(page):
    return _FENCE.sub("", read(page))


def spans(text):
    """What stands in backticks."""
    return [" ".join(span.split()) for span in re.findall(r"`([^`]+)`", text)]


def rows(page, *headings):
    """Of each table whose first headings are these: its rows, as cells by heading."""
    found = []
    for table in re.findall(r"(?:^\|.*\n)+", prose(page), re.MULTILINE):
        head, _, *body = (
            [cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines()
        )
        if tuple(head[: len(headings)]) == headings:
            found += [dict(zip(head, cells, strict=True)) for cells in body]
    return found


def command_flags():
    """Each command of `zonelight`, with its options."""
    (commands,) = build_parser()._subparsers._group_actions
    return {
        name: set(parser._option_string_actions) - {"-h", "--help"}
        for name, parser in commands.choices.items()
    }
