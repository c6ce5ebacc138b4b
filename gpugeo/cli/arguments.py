"""Commands are plain functions. Their parameters become flags, and an `OptionGroup` one flag for each of its fields.

This uses click directly: typer would double the time that a command takes to start.
"""

import inspect
import types
import warnings
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, get_args, get_origin

import click

from gpugeo.errors import GeolocationWarning
from gpugeo.job.options.group import OptionGroup, OptionSpec


class Option:
    """Marks a parameter as given by one of these flags: `Annotated[int, Option("--workers", help=...)]`."""

    def __init__(self, *flags: str, help: str, metavar: str | None = None) -> None:
        self.flags, self.help, self.metavar = flags, help, metavar


class Argument(Option):
    """Marks a parameter as given by its position."""


InstrumentName = Annotated[
    str, Option("--instrument", metavar="NAME|FILE.toml", help="A built-in instrument or an instrument file.")
]
OrbitFile = Annotated[
    list[Path],
    Option(
        "--orbit",
        metavar="FILE",
        help="Element sets, state vectors, or geostationary:LONGITUDE. Repeat it, or give a glob, to join files.",
    ),
]
OutputFile = Annotated[Path, Option("-o", "--output", metavar="FILE", help="The file to write.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace the output if it exists.")]


#: The options that head a command's help, beside its own.
_COMMON = ("start", "end", "scans", "satellite", "platform", "attitude", "fields", "overwrite")
_FIRST = "Common options"


class _Command(click.Command):
    """A command whose help has headings, and that does not drop a repeated option in silence."""

    #: The heading of each parameter that belongs to an option group.
    headings: dict[str, str]

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        given = Counter(self.make_parser(ctx).parse_args(list(args))[2])
        for parameter, count in given.items():
            if count > 1 and not parameter.multiple:
                message = f"{parameter.opts[-1]} is given {count} times, and the last one holds"
                warnings.showwarning(message, GeolocationWarning, __file__, 0)
        return super().parse_args(ctx, args)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {_FIRST: []}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (row := parameter.get_help_record(ctx)):
                heading = _FIRST if parameter.name in _COMMON else self.headings.get(str(parameter.name), _FIRST)
                sections.setdefault(heading, []).append(row)
        for heading, rows in sections.items():
            with formatter.section(heading):
                formatter.write_dl(rows)


def as_command(name: str, function: Callable[..., None]) -> click.Command:
    """The command that calls a function. Its docstring is the help."""
    groups: dict[str, type[OptionGroup]] = {}
    parameters: list[click.Parameter] = []
    headings: dict[str, str] = {}
    positional = []
    for key, parameter in inspect.signature(function, eval_str=True).parameters.items():
        if get_origin(parameter.annotation) is Annotated:
            kind, mark = get_args(parameter.annotation)
            parameters.append(_parameter(key, kind, parameter.default, mark))
            if isinstance(mark, Argument):
                positional.append(f"  {mark.metavar or key.upper()}  {mark.help}")
        else:
            group = groups[key] = parameter.annotation
            parameters += [_flag(field, getattr(group, field), spec) for field, spec in group.specs().items()]
            headings |= {field: group.heading(field) for field in group.specs()}

    def call(**values: Any) -> None:
        made = {key: group(**{field: values.pop(field) for field in group.specs()}) for key, group in groups.items()}
        function(**{key: list(value) if isinstance(value, tuple) else value for key, value in values.items()}, **made)

    description = inspect.cleandoc(function.__doc__ or "")
    if positional:
        description += "\n\n\b\nArguments:\n" + "\n".join(positional)
    command = _Command(name, callback=call, params=parameters, help=description)
    command.headings = headings
    return command


def _flag(name: str, default: Any, spec: OptionSpec) -> click.Parameter:
    word = name.replace("_", "-")
    flag = f"--{word}/--no-{word}" if spec.kind is bool and default is not False else f"--{word}"
    metavar = "|".join(spec.choices) if spec.choices else spec.metavar
    mark, kind = Option(flag, help=spec.help, metavar=metavar), types.GenericAlias(list, spec.kind)
    parameter: Any = _parameter(name, kind if spec.repeats else spec.kind, default, mark)
    parameter.hidden = spec.hidden
    if spec.repeats:
        parameter.callback = lambda ctx, parameter, values: values[0] if len(values or ()) == 1 else values or None
    return parameter


def _parameter(name: str, kind: Any, default: Any, mark: Option) -> click.Parameter:
    """From a type that is str, int, float, bool or Path, or a list of one, or either or None."""
    if isinstance(kind, types.UnionType):
        kind = get_args(kind)[0]
    many, required = get_origin(kind) is list, default is inspect.Parameter.empty
    kind = get_args(kind)[0] if many else kind
    settings: dict[str, Any] = {"required": True} if required else {"required": False, "default": default}
    if kind is not bool:  # click 8.2.0 reads a flag that states its type as always false
        settings["type"] = click.Path(path_type=Path, readable=False) if kind is Path else kind
    settings["metavar"] = mark.metavar
    if isinstance(mark, Argument):
        return click.Argument([name], nargs=-1 if many else 1, **settings)
    shown = not required and not isinstance(default, bool | types.NoneType)
    flags = [*(mark.flags or [f"--{name.replace('_', '-')}"]), name]
    return click.Option(flags, help=mark.help, multiple=many, is_flag=kind is bool, show_default=shown, **settings)
