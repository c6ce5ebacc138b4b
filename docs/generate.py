"""The hook with which MkDocs fills two reference pages from the code: the commands, and the Python API."""

import importlib
import inspect

import click

from gpugeo.cli.main import application

MODULES = ("gpugeo", "gpugeo.toolkit", "gpugeo.toolkit.b3", "gpugeo.toolkit.radar")
#: Classes that users get from a reader and hand back. Their members are not public.
OPAQUE = ("Attitude", "Instrument", "Orbit", "Ellipsoid")


def commands() -> str:
    root, parts = click.Context(application, info_name="gpugeo", terminal_width=100), []
    for name in application.list_commands(root):
        command = application.get_command(root, name)
        parts.append(f"## gpugeo {name}\n\n```text\n{command.get_help(click.Context(command, root, name))}\n```")
    return "\n\n".join(parts)


def python_api() -> str:
    parts = []
    for module in map(importlib.import_module, MODULES):
        parts.append(f"## {module.__name__}")
        for name in sorted(module.__all__, key=str.lower):
            item = getattr(module, name)
            if inspect.isfunction(item) or inspect.isclass(item):
                options = "\n    options:\n      members: false" * (name in OPAQUE)
                parts.append(f"::: {item.__module__}.{item.__name__}{options}")
    return "\n\n".join(parts)


def on_page_markdown(markdown: str, **_: object) -> str:
    for mark, generate in {"<!-- commands -->": commands, "<!-- python api -->": python_api}.items():
        if mark in markdown:
            markdown = markdown.replace(mark, generate())
    return markdown
