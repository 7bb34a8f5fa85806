"""`dayahead serve`."""

import datetime as dt
from contextlib import suppress
from typing import Annotated

import typer

from dayahead.flows.cli.options import CaseArgument, OutOption, SetOption
from dayahead.flows.cli.progress import showing_progress


def parse_time(text: str) -> dt.time:
    try:
        return dt.datetime.strptime(text, "%H:%M").time()
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a time. Write it as HH:MM.", param_hint="'--at'") from None


def serve(
    case: CaseArgument,
    out: OutOption,
    overrides: SetOption = None,
    at: Annotated[str, typer.Option(metavar="HH:MM", help="When the daily run starts, in market time.")] = "10:00",
    wait_minutes: Annotated[float, typer.Option(min=0, help="How long it waits for missing inputs.")] = 150,
    notify: Annotated[
        str | None, typer.Option(metavar="TYPE/NAME", help="A Prefect block to tell of failures.")
    ] = None,
    host: Annotated[
        str, typer.Option(help="Where the server listens. Beyond loopback it needs a password.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="Of the server and its UI. 0: any free one.")] = 4200,
) -> None:
    """Run the market every day, with Prefect's server and UI."""
    from dayahead.flows.runtime.server.connection import prefect_server, require_password_beyond_loopback
    from dayahead.tasks.validation.reader import read_settings

    run_time = parse_time(at)
    require_password_beyond_loopback(host)
    settings = read_settings(case, overrides or ())
    with showing_progress(spinner=False), suppress(KeyboardInterrupt), prefect_server(host, port):
        import asyncio

        from prefect.settings import get_current_settings

        from dayahead.flows.runtime.serving import ServedMarket, register, run_until_stopped

        market = ServedMarket(case.resolve(), out.resolve(), overrides or [], settings, run_time, wait_minutes)
        runner, deployment_ids = register(market, notify)
        print(f"Prefect UI: {get_current_settings().ui_url}")
        print(f"The daily run starts at {run_time:%H:%M} {settings.timezone}. Ctrl-C stops serving.", flush=True)
        asyncio.run(run_until_stopped(runner, deployment_ids))
