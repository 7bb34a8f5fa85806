"""`dayahead validate`."""

from dayahead.flows.cli.options import CaseArgument, DayOption, SetOption
from dayahead.flows.cli.progress import showing_progress
from dayahead.flows.pipeline.plausibility import PLAUSIBILITY_PROCESS, await_plausibility, start_plausibility


def validate(case: CaseArgument, day: DayOption = None, overrides: SetOption = None) -> None:
    """Check a case, and say what looks implausible on one of its days."""
    PLAUSIBILITY_PROCESS.start()
    from dayahead.flows.pipeline import inputs
    from dayahead.flows.pipeline.timing import LoggedRunner
    from dayahead.tasks.publishing import highlights
    from dayahead.tasks.publishing.terminal import print_table

    with showing_progress():
        run = LoggedRunner()
        request = inputs.DayRequest(case, day, overrides=overrides or (), checks_other_days=True)
        checked = run("validate", inputs.validate, request)
        notices = run("plausibility", await_plausibility, start_plausibility(checked.day, with_docs=False)).notices
    laid, horizon = checked.day, checked.day.horizon
    print(
        f"{case} is valid for {horizon.trading_day}: {len(laid.resources)} resources, {len(laid['buses'])} buses, "
        f"{len(laid['branches'])} branches, {horizon.trading_intervals} intervals in a horizon of {len(horizon)}"
    )
    print_table("Notices", highlights.notices(inputs.join_notices(checked.notices, notices)))
