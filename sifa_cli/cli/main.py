"""The `sifa` command: its subcommands, its messages and its one error handler."""

import gc
import logging
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import click

from sifa_cli import __version__
from sifa_cli.cli import cohort, fit, inputs, prepare, signals, simulation
from sifa_cli.errors import SifaError

BROKEN_PIPE = 141  # as a shell reports a program that SIGPIPE ended

_OBJECTS_BETWEEN_COLLECTIONS = 1_000_000  # at the usual 700, a tenth of a short run is collecting
_BLAS_VARIABLES = (
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "OMP_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_logger = logging.getLogger("sifa_cli")


def _set_level(_: click.Context, option: click.Parameter, given: bool) -> None:
    if given and _logger.level != logging.DEBUG:
        _logger.setLevel(logging.DEBUG if option.name == "debug" else logging.WARNING)


def _message_options() -> list[click.Option]:
    return [
        click.Option(names, is_flag=True, expose_value=False, callback=_set_level, help=text)
        for names, text in [
            (["-q", "--quiet"], "Print only warnings and errors."),
            (["--debug"], "Show a traceback with an error."),
        ]
    ]


class _Group(click.Group):
    """Lists commands in the order of their use. Each also takes --quiet and --debug."""

    def add_command(self, cmd: click.Command, name: str | None = None) -> None:
        cmd.params.extend(_message_options())
        super().add_command(cmd, name)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group(
    cls=_Group,
    params=_message_options(),
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="sifa", message="%(prog)s %(version)s")
def sifa() -> None:
    """Find a tumour's subclones, their tree and their copy-number changes from read counts.

    \b
    Example:
      sifa simulate -o patient --design K4_dep40
      sifa pipeline patient/counts.tsv -w out

    \b
    Tab completion (for zsh, zsh_source; for fish, fish_source):
      eval "$(_SIFA_COMPLETE=bash_source sifa)"
    """


for _command in (
    fit.pipeline_command,
    inputs.import_command,
    prepare.segment_command,
    prepare.qc_command,
    fit.run_command,
    fit.select_command,
    fit.report_command,
    fit.export_command,
    cohort.cohort_command,
    inputs.count_command,
    simulation.simulate_command,
    simulation.evaluate_command,
):
    sifa.add_command(_command)


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        text = super().format(record)
        return f"Warning: {text}" if record.levelno == logging.WARNING else text


@contextmanager
def _messages_to_standard_error() -> Iterator[None]:
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Formatter())
    level = _logger.level
    _logger.addHandler(handler)
    _logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        _logger.removeHandler(handler)
        _logger.setLevel(level)


def _explain(error: BaseException) -> tuple[str, int]:
    """The message and the exit status for `error`."""
    if isinstance(error, signals.Stopped):
        return str(error), error.exit_code
    if isinstance(error, KeyboardInterrupt | click.Abort):
        return "Interrupted.", 130
    if isinstance(error, SifaError):
        return f"Error: {error}", error.exit_code
    if isinstance(error, MemoryError):
        return "Error: Out of memory. Allow the job more, or use fewer --threads.", 1
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        return f"Error: {place}{error.strerror or error}.", 1
    return (
        f"Error: Unexpected {type(error).__name__}: {error}\n"
        "This is a fault in sifa. Repeat the command with --debug and report what it prints.",
        1,
    )


def execute(arguments: Sequence[str] | None = None) -> int:
    """Run one command line in this process and return its exit status."""
    with _messages_to_standard_error():
        try:
            return _invoke(list(sys.argv[1:] if arguments is None else arguments))
        except click.ClickException as error:
            error.show()
            return error.exit_code
        except BrokenPipeError:
            return BROKEN_PIPE
        except (Exception, KeyboardInterrupt) as error:
            message, status = _explain(signals.received or error)
            _logger.error(message, exc_info=_logger.level == logging.DEBUG)
            return status


def _invoke(arguments: list[str]) -> int:
    # Not `sifa.main`, which would turn interrupts and broken pipes into exit status 1.
    try:
        with sifa.make_context("sifa", arguments) as context:
            sifa.invoke(context)
        sys.stdout.flush()
    except click.exceptions.Exit as done:
        return done.exit_code
    return 0


def _shelter_matplotlib() -> None:
    """Without a writable home, matplotlib complains and lists the fonts anew on every run."""
    if "MPLCONFIGDIR" not in os.environ and not os.access(os.environ.get("HOME", ""), os.W_OK):
        from sifa_cli.compiled.cache_places import places

        if folder := places().writable:
            os.environ["MPLCONFIGDIR"] = str(folder / "matplotlib")


def main() -> None:
    """The installed command."""
    if "_SIFA_COMPLETE" in os.environ:
        sifa.main(prog_name="sifa")
    # The matrices are tiny, and sifa's own threads already fill the cores that it is allowed.
    os.environ.update(dict.fromkeys(_BLAS_VARIABLES, "1"))
    _shelter_matplotlib()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    signals.stop_on_signals()
    status = execute()
    if signals.received or status == BROKEN_PIPE:
        # An orderly exit would wait for worker threads, or flush to the closed pipe again.
        os._exit(signals.received.exit_code if signals.received else status)
    gc.freeze()  # or the interpreter walks every object once more on its way out
    sys.exit(status)
