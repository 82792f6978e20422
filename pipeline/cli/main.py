"""The `shoplab` command: its subcommands, and how their failures become exit statuses.

Each subcommand imports what it needs when it is called, so that `--help` answers at once.
"""

import errno
import signal
import sys
from typing import Annotated

import typer

from pipeline.cli import catalog, machines, results, solving, starting, studies
from solvers import __version__
from solvers.errors import InputError, InvalidSchedule

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
_OTHER_OPTIONS = {"allow_extra_args": True, "ignore_unknown_options": True}

app = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
app.command()(starting.init)
app.command()(studies.run)
app.command()(studies.tune)
app.command()(solving.solve)
app.command()(results.status)
app.command()(results.report)
app.command()(results.ui)
app.command()(results.export)
app.command()(results.archive)
app.command()(results.show)
app.command()(results.replay)
app.command()(solving.verify)
app.command(context_settings=_OTHER_OPTIONS)(solving.generate)
app.command()(catalog.solvers)
app.command()(catalog.instances)
app.command(context_settings=_OTHER_OPTIONS)(machines.node)
app.command("compile")(machines.compile_solvers)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"shoplab {__version__}")
        raise typer.Exit


@app.callback()
def shoplab(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Tune, compare and report shop-scheduling metaheuristics.

    New here? Try `shoplab run quickstart`, or `shoplab solve ta001`.
    """


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in sys.stdout, sys.stderr:
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # names that the locale cannot show
    try:
        app(prog_name="shoplab")
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except InputError as error:
        _fail(str(error), BAD_INPUT)
    except InvalidSchedule as error:
        _fail(f"invalid schedule: {error}", FAILED)
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else str(error)
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            _fail(f"{cause}. Make room on the disk and run the same command again.", FAILED)
        _fail(cause, BAD_INPUT if error.filename else FAILED)


def _fail(message: str, status: int) -> None:
    print(f"error: {message}", file=sys.stderr)
    sys.exit(status)
