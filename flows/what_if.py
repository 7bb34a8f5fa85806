"""The Prefect flow that clears stored days again with a change, each as a run of its own."""

import datetime as dt
from pathlib import Path
from typing import Annotated

from prefect import flow
from pydantic import Field

from dayahead.flows.clearing import clear_as_subflow
from dayahead.flows.parameters import Overrides
from dayahead.flows.pipeline.differences import difference_pages
from dayahead.flows.pipeline.what_if import WhatIfRequest, fuel_factors, run_what_if
from dayahead.flows.runtime.endings import flow_function
from dayahead.flows.runtime.tracking import link_report, show_artifacts, tracked
from dayahead.flows.stage_tasks import TASKS
from dayahead.tasks.studies.whatif.difference import Difference
from dayahead.tasks.studies.whatif.page import PAGE


@flow(name="whatif", flow_run_name="{out.name}", persist_result=False)
@flow_function
def whatif_flow(
    base: Annotated[Path, Field(description="One day's result, or a results folder.")],
    out: Annotated[
        Path, Field(description="A folder for the new results and difference.html. Name one for each question.")
    ],
    first_day: Annotated[dt.date | None, Field(description="Of a results folder. By default its first day.")] = None,
    last_day: Annotated[dt.date | None, Field(description="By default its last day.")] = None,
    changes: Annotated[
        Path | None, Field(description="A folder or workbook with the rows of the case that differ.")
    ] = None,
    fuel: Annotated[list[str] | None, Field(description="Factors on the costs of fuels, each as NAME=FACTOR.")] = None,
    load: Annotated[float | None, Field(description="A factor on the loads and the forecast.")] = None,
    outages: Annotated[list[str] | None, Field(description="Resources, branches or DC links to take out.")] = None,
    overrides: Overrides = None,
) -> Difference:
    """Clear stored days again with a change, starting from their commitment, and show what differs."""
    with tracked(*TASKS) as run:
        factors = fuel_factors(fuel or ())
        request = WhatIfRequest(base, changes, out, factors, load, outages or (), first_day, last_day, overrides or ())
        difference = run_what_if(request, clear_as_subflow)
        show_artifacts(run("artifacts", difference_pages, difference), f"What if, against {base}")
        link_report(out, out / PAGE, "What differs")
        return difference
