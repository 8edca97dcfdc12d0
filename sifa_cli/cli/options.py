"""Options that several commands share, and the way options become a `Config`."""

import functools
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource
from click.shell_completion import CompletionItem

Command = Callable[..., Any]
Decorator = Callable[[Command], Command]


class Setting(click.Option):
    """An option that stands for one dotted key of the config."""

    def __init__(self, *args: Any, key: str, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.key = key


class GroupedCommand(click.Command):
    """Lists its options under headings. Those that `groups` does not name come last."""

    def __init__(self, *args: Any, groups: Mapping[str, str], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.groups = {heading: names.split() for heading, names in groups.items()}

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        records = {
            option.opts[-1]: record
            for option in self.get_params(ctx)
            if isinstance(option, click.Option) and (record := option.get_help_record(ctx))
        }
        sections = {
            heading: [records.pop(name) for name in names] for heading, names in self.groups.items()
        }
        for heading, rows in (sections | {"Other options": list(records.values())}).items():
            with formatter.section(heading):
                formatter.write_dl(rows)


class Overrides(dict[str, Any]):
    """What a `Setting`'s callback returns when one option may stand for several keys."""


def setting(*declarations: str, key: str, **attributes: Any) -> Decorator:
    """An option that overrides the config's `key`, and only when it is given.

    A flag sets the key to true. For one that sets it to false, pass `flag_value=False`.
    """
    if "flag_value" in attributes:
        attributes = {"is_flag": True, "default": None} | attributes
    return click.option(*declarations, cls=Setting, key=key, **attributes)


def combined(*decorators: Decorator) -> Decorator:
    """Several options as one decorator, listed in --help in the order given."""

    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def _complete_config(_: click.Context, __: click.Parameter, typed: str) -> list[CompletionItem]:
    presets = sorted((Path(__file__).parents[1] / "presets").glob("*.yaml"))
    names = [path.stem for path in presets if typed and path.stem.startswith(typed)]
    return [CompletionItem(name) for name in names] or [CompletionItem(typed, type="file")]


def configured(command: Command) -> Command:
    """Add -c/--config, and hand the command `config` in place of it and of every `setting`."""

    @click.option(
        "-c",
        "--config",
        metavar="FILE|PRESET",
        shell_complete=_complete_config,
        help="A YAML file, or a preset: default, paper. Options override it.",
    )
    @functools.wraps(command)
    def with_config(config: str | None, **values: Any) -> Any:
        from sifa_cli.config.loading import load_config

        context = click.get_current_context()
        overrides: dict[str, Any] = {}
        for option in context.command.params:
            if isinstance(option, Setting):
                value = values.pop(str(option.name))
                if context.get_parameter_source(str(option.name)) is ParameterSource.COMMANDLINE:
                    overrides |= value if isinstance(value, Overrides) else {option.key: value}
        return command(config=load_config(config, overrides), **values)

    return with_config


workdir_option = click.option(
    "-w",
    "--workdir",
    required=True,
    metavar="DIR",
    type=click.Path(file_okay=False, path_type=Path),
    help="The patient's working directory.",
)
sex_option = setting(
    "--sex",
    key="sex",
    type=click.Choice(["female", "male"], case_sensitive=False),
    help="The patient's sex. Without it, X and Y are left out of the fit, unless the calls give "
    "their normal copy number; -c paper then fits X at two copies.",
)
seed_option = setting(
    "--seed", key="seed", type=int, metavar="N", help="The random seed. Default: 1."
)
drivers_option = setting(
    "--drivers",
    key="drivers",
    metavar="FILE",
    type=click.Path(dir_okay=False),
    help="Gene symbols, one to a line: spared by --low-vaf and thinning, shown in the report.",
)
threads_option = setting(
    "--threads",
    key="threads",
    type=int,
    metavar="N",
    help="Results are the same at any number. Default: all cores allowed.",
)
