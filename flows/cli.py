"""The `valuation` command. A command imports what it needs only when it runs."""

import os
import signal
import sys
from types import FrameType

import typer

from valuation.errors import BadOutput, ValuationError, is_disk_full, is_io_failure

from .commands import (
    closing,
    comparing,
    examples,
    filling,
    mortality,
    quoting,
    results,
    scheduling,
    studying,
    valuing,
)

# These must be set before the libraries load. A user's own settings win.
_TUNING = {
    # Partitions already fill the cores, and NumPy's idle threads would spin beside them.
    "OPENBLAS_NUM_THREADS": "1",
    # PyArrow would otherwise keep freed memory of its own.
    "ARROW_DEFAULT_MEMORY_POOL": "system",
    # Polars works a formula in pieces that stay in the processor's cache,
    "POLARS_IDEAL_MORSEL_SIZE": "40000",
    # and each of its threads reuses the memory that the others have freed.
    "_RJEM_MALLOC_CONF": "narenas:1",
}

app = typer.Typer(
    help="Year-end reserves for a life insurer's policies. Start with `demo`.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    examples.demo,
    examples.init,
    valuing.run,
    valuing.check,
    results.sql,
    results.explain,
    quoting.quote,
    results.runs,
    comparing.compare,
    closing.sign,
    closing.unsign,
    closing.report,
    filling.fill,
    studying.study,
    scheduling.serve,
    examples.generate,
):
    app.command()(command)
app.add_typer(mortality.app, name="tables")


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"valuation {version('valuation')}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, is_eager=True, help="Show the version."
    ),
) -> None:
    pass


def main() -> None:
    from .terminal import complain

    for name, value in _TUNING.items():
        os.environ.setdefault(name, value)
    signal.signal(signal.SIGTERM, _interrupt)
    for stream in (sys.stdout, sys.stderr):
        # A console that lacks a character must not stop a run that has been published.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        # Windows leaves a * to the program. Only these take files; others, a pattern or SQL.
        app(prog_name="valuation", windows_expand_args=sys.argv[1:2] in (["run"], ["check"]))
    except ValuationError as error:
        complain(str(error), getattr(error, "__notes__", []))
        sys.exit(2 if isinstance(error, BadOutput) else 1)
    except Exception as error:
        if "interrupted" in str(error).lower():
            sys.exit(130)
        if not is_io_failure(error):
            raise
        full = is_disk_full(error)
        complain(
            f"{'The disk is full' if full else 'A file could not be read or written'}: {error}"
        )
        sys.exit(1)


def _interrupt(number: int, frame: FrameType | None) -> None:
    """A service manager's stop is treated as Ctrl-C, so that work in progress is cleared."""
    raise KeyboardInterrupt
