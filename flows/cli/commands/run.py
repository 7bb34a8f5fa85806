"""`dayahead run` and `dayahead demo`."""

import datetime as dt
import logging
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dayahead.flows.cli.options import CaseArgument, DayOption, NoTrackOption, OutOption, SetOption, day_option
from dayahead.flows.cli.progress import showing_progress
from dayahead.flows.pipeline.plausibility import PLAUSIBILITY_PROCESS
from dayahead.tasks.common.imports import import_quickly

if TYPE_CHECKING:
    from dayahead.schemas.result import Result

logger = logging.getLogger(__name__)

DEMO_DAY = dt.date(2020, 7, 6)


def run(
    case: CaseArgument,
    out: OutOption,
    day: DayOption = None,
    after: Annotated[
        Path | None, typer.Option(metavar="RESULT", help="Continue from the previous day's result.")
    ] = None,
    overrides: SetOption = None,
    no_track: NoTrackOption = False,
) -> None:
    """Clear, settle, audit and publish one trading day."""

    def tracked() -> "Result":
        from dayahead.flows.clearing import clear_flow

        return clear_flow(case.resolve(), out.resolve(), day, after and after.resolve(), overrides or [])

    def untracked(because: str | None = None) -> "Result":
        import_quickly("dayahead.flows.pipeline.day")
        from dayahead.flows.pipeline.day import run_day
        from dayahead.flows.pipeline.inputs import DayRequest

        return run_day(DayRequest(case, day, out, after, overrides or (), untracked_because=because))

    with showing_progress():
        PLAUSIBILITY_PROCESS.start()
        from dayahead.flows.runtime.server.connection import tracked_if_possible

        result = untracked() if no_track else tracked_if_possible(tracked, untracked)

    from dayahead.tasks.publishing.store import REPORT, day_folder, trading_day
    from dayahead.tasks.publishing.terminal import print_result

    print_result(result)
    folder = day_folder(out.resolve(), trading_day(result))
    print(f"\nResults: {folder}\nReport:  {folder / REPORT}")


def demo(
    day: Annotated[dt.date | None, day_option("--day", f"A day of 2020. By default, {DEMO_DAY}.")] = None,
    out: OutOption = Path("results"),
    overrides: SetOption = None,
    no_track: NoTrackOption = False,
) -> None:
    """Clear a day of the RTS-GMLC test system through every stage."""
    day = day or DEMO_DAY
    PLAUSIBILITY_PROCESS.start()
    with tempfile.TemporaryDirectory() as scratch:
        case = Path(scratch, "rts-gmlc")
        with showing_progress():
            logger.info("build the RTS-GMLC case")
            _write_demo_case(case, day)
        run(case, out, day, None, overrides, no_track)


def _write_demo_case(folder: Path, day: dt.date) -> None:
    from dayahead.tasks.importers.rts_gmlc import import_case
    from dayahead.tasks.validation.writer import write_case

    write_case(import_case("bundled", (day, day), merit_order=True).case, folder)
