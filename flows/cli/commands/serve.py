"""`dayahead serve`."""

import datetime as dt
import re
import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Annotated

import typer

from dayahead.flows.cli.options import CaseArgument, OutOption, SetOption
from dayahead.flows.cli.progress import showing_progress
from dayahead.schemas.faults import MarketError

if TYPE_CHECKING:
    from dayahead.flows.runtime.server.connection import Connection
    from dayahead.flows.runtime.serving import ServedMarket


def parse_time(text: str) -> dt.time:
    try:
        return dt.datetime.strptime(text, "%H:%M").time()
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a time. Write it as HH:MM.", param_hint="'--at'") from None


def plain_name(name: str | None) -> str | None:
    if name is not None and not re.fullmatch(r"[\w-]{1,100}", name):
        raise typer.BadParameter(f"{name!r} is not a name. Use up to 100 letters, digits, hyphens and underscores.")
    return name


def web_address(url: str | None) -> str | None:
    if url is not None and not re.fullmatch(r"https?://[^\s/?#()]+[^\s?#()]*", url):
        raise typer.BadParameter(f"{url!r} is not a web address. Write it as https://HOST or http://HOST:PORT.")
    return url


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
    name: Annotated[
        str | None, typer.Option(callback=plain_name, help="Of the market's deployments. By default, the case's.")
    ] = None,
    results_port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="Of the results. By default, the first free one from 4300.")
    ] = None,
    results_url: Annotated[
        str | None, typer.Option(metavar="URL", callback=web_address, help="Where browsers reach that port.")
    ] = None,
) -> None:
    """Run the market every day, with Prefect's server and UI, and serve its results."""
    from dayahead.flows.runtime.server.connection import prefect_server, require_password_beyond_loopback
    from dayahead.flows.runtime.server.registry import ServerUnavailableError
    from dayahead.tasks.validation.reader import read_settings

    run_time = parse_time(at)
    require_password_beyond_loopback(host)
    settings = read_settings(case, overrides or ())

    def market() -> "ServedMarket":
        from dayahead.flows.runtime.serving import ServedMarket

        return ServedMarket(case.resolve(), out.resolve(), overrides or [], settings, run_time, wait_minutes, name)

    with showing_progress(spinner=False), _until_stopped():
        try:
            with prefect_server(host, port) as connection:
                _serve(market(), connection, notify, host, results_port, results_url)
        except ServerUnavailableError as error:
            from dayahead.flows.runtime.serving import clear_missed_day

            clear_missed_day(market(), str(error))
            raise MarketError(f"{error}. Serving has stopped: start it again when the server can be used.") from None


def _serve(
    market: "ServedMarket", connection: "Connection", notify: str | None, host: str, port: int | None, url: str | None
) -> None:
    from prefect.settings import get_current_settings

    from dayahead.flows.runtime.results_site import serving_results
    from dayahead.flows.runtime.serving import catch_up, register
    from dayahead.flows.runtime.supervision import Supervisor

    prefect = get_current_settings()
    secret = prefect.server.api.auth_string or prefect.api.auth_string
    runner, deployment_ids = register(market, notify)
    with serving_results(market.out, market.name, secret.get_secret_value() if secret else None, host, port, url) as at:
        catch_up(market, deployment_ids[0])
        print(f"Prefect UI: {prefect.ui_url}\nResults:    {at}")
        start = f"{market.run_time:%H:%M} {market.settings.timezone}"
        print(f"The daily run starts at {start}. Ctrl-C stops serving.", flush=True)
        Supervisor(market, connection, runner, deployment_ids).run_until_stopped()


@contextmanager
def _until_stopped() -> Iterator[None]:
    """A supervisor's request to stop counts as Ctrl-C. On Windows it comes as Ctrl-Break."""
    stops = [getattr(signal, name) for name in ("SIGTERM", "SIGBREAK") if hasattr(signal, name)]
    earlier = {stop: signal.signal(stop, signal.default_int_handler) for stop in stops}
    try:
        with suppress(KeyboardInterrupt):
            yield
    finally:
        for stop, handler in earlier.items():
            signal.signal(stop, handler)
