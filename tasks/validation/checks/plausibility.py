"""Check with Great Expectations that a day's inputs are plausible. What is not gives a notice, never a fault."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

from dayahead.schemas.market_day import MarketDay
from dayahead.tasks.validation.checks.indicators import Indicator, indicators
from dayahead.tasks.validation.day.notices import Notice, notice_table

SUITE = "plausibility"
DECIMALS = 6  # so that supply which just meets the forecast is not short by a rounding error


def check_plausibility(day: MarketDay, docs_folder: Path | None = None) -> pd.DataFrame:
    """One notice for each indicator that leaves its range. Data Docs go to `docs_folder`, from its index.html."""
    # An all-blank column would pass a range check, and show as a success that it is not.
    checked = {indicator.name: indicator for indicator in indicators(day) if not pd.isna(indicator.values).all()}
    frame = pd.DataFrame({name: indicator.values for name, indicator in checked.items()}).round(DECIMALS)
    outcome = _validate(frame, list(checked.values()), str(day.horizon.trading_day), docs_folder)
    failed = {each.expectation_config.kwargs["column"]: each.result for each in outcome.results if not each.success}
    return notice_table(
        _notice(day, indicator, failed[name]["unexpected_index_list"])
        for name, indicator in checked.items()
        if name in failed
    )


def _notice(day: MarketDay, indicator: Indicator, intervals: list[int]) -> Notice:
    message = indicator.message.format(value=indicator.values[intervals[0]])
    if len(intervals) == len(day.horizon):
        return Notice("implausible", indicator.name, f"{message}.")
    message = f"{message}; out of range in {len(intervals)} of {len(day.horizon)} intervals."
    return Notice("implausible", indicator.name, message, day.horizon.starts[intervals[0]])


def _validate(frame: pd.DataFrame, checked: list[Indicator], run_name: str, docs_folder: Path | None) -> Any:
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    import great_expectations as gx

    context = gx.get_context(project_config=_configuration(docs_folder), mode="ephemeral")
    asset = context.data_sources.add_pandas("inputs").add_dataframe_asset("intervals")
    expectations = [
        gx.expectations.ExpectColumnValuesToBeBetween(column=each.name, min_value=each.least, max_value=each.most)
        for each in checked
    ]
    suite = context.suites.add(gx.ExpectationSuite(SUITE, expectations=expectations))
    definition = gx.ValidationDefinition(
        name=SUITE, data=asset.add_batch_definition_whole_dataframe("day"), suite=suite
    )
    outcome = context.validation_definitions.add(definition).run(
        batch_parameters={"dataframe": frame}, result_format="COMPLETE", run_id=gx.RunIdentifier(run_name)
    )
    if docs_folder is not None:
        context.build_data_docs()
        for animation in docs_folder.glob("static/images/*.gif"):  # 3 MB of tutorial that no page shows
            animation.unlink()
    return outcome


def _configuration(docs_folder: Path | None) -> Any:
    from great_expectations.data_context.types import base

    configuration = base.DataContextConfig(
        store_backend_defaults=base.InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        progress_bars=base.ProgressBarsConfig(globally=False),
        analytics_enabled=False,
    )
    if docs_folder is not None:
        site = {
            "class_name": "SiteBuilder",
            "show_how_to_buttons": False,
            "store_backend": {
                "class_name": "TupleFilesystemStoreBackend",
                "base_directory": str(docs_folder.resolve()),
            },
            "site_index_builder": {"class_name": "DefaultSiteIndexBuilder"},
        }
        configuration.data_docs_sites = {SUITE: site}
    return configuration
