"""The entry point: finds the command, and turns failures into one line and an exit status."""

import ast
import gc
import importlib.util
import io
import os
import pkgutil
import signal
import sys
import warnings
from typing import Any, NoReturn

import click

from gpugeo.cli import commands
from gpugeo.cli.signals import exit_on_signals
from gpugeo.errors import GpugeoError, printable, unknown
from gpugeo.version import __version__


def _module_of(command: str) -> str:
    return f"{commands.__name__}.{command.replace('-', '_')}"


class _Commands(click.Group):
    """The modules of `commands`. Only the one that is asked for is imported."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [module.name.replace("_", "-") for module in pkgutil.iter_modules(commands.__path__)]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        from gpugeo.cli.arguments import as_command

        if cmd_name not in self.list_commands(ctx):
            ctx.fail(unknown("command", cmd_name, self.list_commands(ctx)))
        return as_command(cmd_name, importlib.import_module(_module_of(cmd_name)).command)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """List each command with its whole first sentence, which click would cut short."""
        rows = [(name, self._unloaded(ctx, name).get_short_help_str(200)) for name in self.list_commands(ctx)]
        with formatter.section("Commands"):
            formatter.write_dl(rows)

    def _unloaded(self, ctx: click.Context, name: str) -> click.Command:
        """A command with just its help, read from its source: importing all of them would take over a second."""
        spec: Any = importlib.util.find_spec(_module_of(name))
        for node in ast.parse(spec.loader.get_source(spec.name) or "").body:
            if isinstance(node, ast.FunctionDef) and node.name == "command":
                return click.Command(name, help=ast.get_docstring(node))
        return self.get_command(ctx, name)

    def invoke(self, ctx: click.Context) -> None:
        try:
            super().invoke(ctx)
            print(end="", flush=True)  # a closed pipe or a full disk shows here, and not at exit
        except KeyboardInterrupt:
            sys.exit(128 + signal.SIGINT)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120})
@click.version_option(__version__, message="%(prog)s %(version)s", help="Print the version.")
def application() -> None:
    """Geolocate satellite swaths: orbit, attitude and scan model in; position, view and Sun angles out.

    Example: gpugeo demo
    """


def _show_warning(message: Warning | str, *details: Any, **more: Any) -> None:
    print(f"gpugeo: warning: {printable(message)}", file=sys.stderr)


def _fail(cause: object) -> NoReturn:
    print(f"gpugeo: error: {printable(cause)}", file=sys.stderr)
    sys.exit(1)


def _drop_unwritable_output() -> None:
    """Python would try to write it again at exit, and then print an exception."""
    try:
        print(end="", flush=True)
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def main(arguments: list[str] | None = None) -> NoReturn:
    """Run a command, by default the one on the command line, and exit."""
    if arguments is None:  # the process is ours: start-up makes many objects and no garbage, so collect seldom
        gc.set_threshold(100_000)
        # Our matrices are thin, and OpenBLAS would keep every core busy for a tenth of a second as NumPy loads.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors in ("strict", "surrogateescape"):
        sys.stdout.reconfigure(errors="backslashreplace")  # a file's name need not be in the terminal's encoding
    try:
        with exit_on_signals(), warnings.catch_warnings():
            warnings.showwarning = _show_warning
            application.main(arguments, prog_name="gpugeo")
    except GpugeoError as error:
        _fail(error)
    except MemoryError:
        _fail("out of memory")
    except OSError as error:
        _drop_unwritable_output()
        _fail(error)
    finally:
        if arguments is None:
            gc.freeze()  # spares the collections at exit
