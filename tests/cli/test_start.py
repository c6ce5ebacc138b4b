"""Commands start without work that they do not need."""

import subprocess
import sys

import click

from gpugeo.cli.main import application


def test_the_help_lists_each_command_in_its_own_words_without_importing_it():
    script = """
import sys
from gpugeo.cli.main import application
application.main(["--help"], standalone_mode=False)
assert "numpy" not in sys.modules
"""
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    context = click.Context(application)
    for name in application.list_commands(context):
        sentence = application.get_command(context, name).get_short_help_str(200)
        assert f" {name} {sentence}" in " ".join(printed.split())
