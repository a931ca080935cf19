"""Fill commands.md from the parsers. A group of options that commands share is shown once.

argparse has no public way to list what a parser holds, so this reads its private attributes.
"""

import argparse
import re
from collections.abc import Iterator

from sphinx.application import Sphinx

from lagcount.cli.main import build_parser


def _escaped(text: str) -> str:
    return re.sub(r"[*_<$|]", r"\\\g<0>", text)


def _table(parser: argparse.ArgumentParser, actions: list[argparse.Action]) -> str:
    formatter, rows = parser._get_formatter(), []
    for action in actions:
        if action.dest != "help" and action.help != argparse.SUPPRESS:
            spelling = formatter._format_action_invocation(action).replace("|", r"\|")
            meaning = formatter._expand_help(action) if action.help else ""
            rows.append(f"| `{spelling}` | {_escaped(meaning)} |\n")
    return "| Argument | Meaning |\n| --- | --- |\n" + "".join(rows) if rows else ""


def _blocks() -> Iterator[str]:
    commands = build_parser()._subparsers._group_actions[0]
    summaries = {action.dest: action.help for action in commands._choices_actions}
    homes: dict[str, str] = {}
    for name, parser in commands.choices.items():
        summary = summaries[name]
        yield f"## lagcount {name}"
        yield _escaped(parser.description or f"{summary[0].upper()}{summary[1:]}.")
        positional, optional, *groups = parser._action_groups
        yield _table(parser, positional._group_actions + optional._group_actions)
        shared = []
        for group in groups:
            table = _table(parser, group._group_actions)
            if table in homes:
                shared.append(f"- [{group.title.capitalize()}](#{homes[table]})")
            else:
                homes[table] = f"{name}-{group.title.replace(' ', '-')}"
                yield f"({homes[table]})=\n### {group.title.capitalize()}\n\n{table}"
        if shared:
            yield "It also takes these options:\n\n" + "\n".join(shared)
        yield _escaped(parser.epilog or "")


def _fill(app: Sphinx, page: str, text: list[str]) -> None:
    if page == "commands":
        text[0] = "\n\n".join([text[0], *_blocks()])


def _reread(app: Sphinx, *_: object) -> list[str]:
    """Sphinx cannot tell that a parser has changed."""
    return ["commands"]


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", _fill)
    app.connect("env-get-outdated", _reread)
    return {"parallel_read_safe": True}
