"""`report.html`: one file that works offline."""

from dayahead.schemas.result import Result
from dayahead.tasks.publishing.highlights import convergence_warning
from dayahead.tasks.publishing.report.blocks import render_page
from dayahead.tasks.publishing.report.constraints import constraints, mitigation
from dayahead.tasks.publishing.report.convergence import convergence
from dayahead.tasks.publishing.report.day import Day
from dayahead.tasks.publishing.report.money import money
from dayahead.tasks.publishing.report.overview import attention, counted, tiles
from dayahead.tasks.publishing.report.prices import prices
from dayahead.tasks.publishing.report.reserves import reserves
from dayahead.tasks.publishing.report.ruc import ruc
from dayahead.tasks.publishing.report.supply import supply

SECTIONS = {
    "Overview": attention,
    "Supply": supply,
    "Prices": prices,
    "Reserves": reserves,
    "Constraints": constraints,
    "Mitigation": mitigation,
    "RUC": ruc,
    "Settlement": money,
    "Convergence": convergence,
}


def render_report(result: Result) -> str:
    day, summary = Day(result), result.summary
    date = day.horizon.trading_day
    model = "no" if result["power_flows"].empty else result.inputs.settings.network.model.upper()
    facts = [
        f"{counted(summary['intervals'], 'interval')} of {day.horizon.minutes[0]:g} minutes",
        counted(len(day.resources), "resource"),
        counted(len(day.nodes), "node"),
        f"{model} network",
        f"design of {result.inputs.settings.market.design}",
        f"starting state from the {summary['starting_state']}",
        f"times in {day.horizon.timezone}",
    ]
    footer = (
        f"dayahead {summary['version']} with {summary['solver']}. Inputs {summary['inputs_hash'][:12]}, settings "
        f"{summary['settings_hash'][:12]}. For the reasons behind a price or a schedule, run dayahead explain."
    )
    sections = {heading: blocks(day) for heading, blocks in SECTIONS.items() if blocks is not ruc or day.has_ruc}
    title = f"Day-ahead market, {date:%A} {date.day} {date:%B %Y}"
    return render_page(title, " · ".join(facts), tiles(day), sections, footer, convergence_warning(result))
