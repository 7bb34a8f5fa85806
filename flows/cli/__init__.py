"""The command line: the list of commands, and the one place where an error becomes a message and an exit status."""

import io
import os
import sys
from typing import Annotated

import typer

from dayahead.flows.cli.commands.audit import audit
from dayahead.flows.cli.commands.backfill import backfill
from dayahead.flows.cli.commands.compare import compare
from dayahead.flows.cli.commands.explain import explain
from dayahead.flows.cli.commands.export import export
from dayahead.flows.cli.commands.import_case import import_case
from dayahead.flows.cli.commands.init import init
from dayahead.flows.cli.commands.replay import replay
from dayahead.flows.cli.commands.requirements import requirements
from dayahead.flows.cli.commands.run import demo, run
from dayahead.flows.cli.commands.serve import serve
from dayahead.flows.cli.commands.settle import settle, statement
from dayahead.flows.cli.commands.validate import validate
from dayahead.flows.cli.commands.whatif import diff, whatif
from dayahead.flows.pipeline.errors import DEBUG_VARIABLE, describe, repeat_swallowed_stop
from dayahead.schemas.faults import InputError

BAD_INPUT = 2
FAILED = 1

app = typer.Typer(
    help="An open day-ahead electricity market. Start with: dayahead demo",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"max_content_width": 120},
)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"dayahead {version('dayahead')}")
        raise typer.Exit


@app.callback()
def _options(
    _version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


app.command()(demo)
app.command()(init)
app.command("import")(import_case)
app.command()(validate)
app.command()(run)
app.command()(explain)
app.command()(whatif)
app.command()(diff)
app.command()(export)
app.command()(audit)
app.command()(settle)
app.command()(statement)
app.command()(backfill)
app.command()(serve)
app.command()(requirements)
app.command()(replay)
app.command()(compare)


def main() -> None:
    # BLAS threads spin while they wait, and so take the cores from the solver. It reads this when NumPy is imported.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a pipe on Windows has no λ, and may lack a case's names
    sys.unraisablehook = repeat_swallowed_stop
    try:
        app(prog_name="dayahead")
    except Exception as error:
        if os.environ.get(DEBUG_VARIABLE):
            raise
        print(describe(error), file=sys.stderr)
        sys.exit(BAD_INPUT if isinstance(error, InputError) else FAILED)
