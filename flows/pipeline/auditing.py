"""Audit a stored result again, and say what the audit has and has not confirmed."""

from pathlib import Path

from dayahead.config.settings import default_settings
from dayahead.flows.pipeline.inputs import load_day
from dayahead.schemas.faults import MarketError
from dayahead.schemas.residuals import RESIDUALS
from dayahead.schemas.result import Result
from dayahead.tasks.audit.model.published import rules_edition
from dayahead.tasks.audit.report import audit, unconverged_statement
from dayahead.tasks.publishing.hashes import stored_input_faults
from dayahead.tasks.publishing.highlights import gap_caveats
from dayahead.tasks.publishing.ledgers import load_realtime
from dayahead.tasks.publishing.store import INPUTS

EDITION_1 = """It was made under edition 1 of the market rules, and is audited by those. That leaves unchecked:
  what its prices owe to the trust region: the audit took the allowance of {allowance:,.2f} $/MWh from its summary
  its stated residuals, and the congestion prices of AC intervals against the voltages
  whether a DC fallback could have been avoided
  its gap as a share of bid costs alone: edition 1 lets penalties dilute it
  the later rules on mitigation, corrective capacity and bid cost recovery
Its {inputs} folder is a case: clear that again for a result under today's rules."""


def audit_stored(folder: Path) -> str:
    """The verdict, for a result with no finding. Raises MarketError with the findings of any other."""
    result, day = load_day(folder)
    summary, edition = result.summary, rules_edition(result.summary)
    findings = [
        *audit(day, result.tables, summary, load_realtime(folder)),
        *stored_input_faults(result, folder / INPUTS, edition),
    ]
    if findings:
        raise MarketError("\n  ".join([f"{folder} fails its audit:", *map(str, findings)]))
    if summary["converged"]:
        lines = [f"{folder} passes its audit{' under edition 1 of the market rules' if edition == 1 else ''}."]
    else:
        lines = [f"{folder} did NOT converge.", *unconverged_statement(day, result.tables, summary)]
        lines.append("The audit does not confirm the prices and flows of those intervals. It found no other fault.")
    lines += [f"Its gap has the notice {caveat}." for caveat in gap_caveats(result)]
    lines += _loosened_tolerances(result)
    if edition == 1:
        lines.append(EDITION_1.format(allowance=summary["residuals"]["move_limit_price"], inputs=INPUTS))
    return "\n".join(lines)


def _loosened_tolerances(result: Result) -> list[str]:
    """The audit's tolerances are those of the stored settings, so the reader must hear of any that is unusual."""
    settings, defaults = result.inputs.settings.model_dump(), default_settings()
    used = [*(("network", residual.setting) for residual in RESIDUALS.values()), ("penalties", "pricing_margin_mw")]
    return [
        f"Its settings loosen {section}.{key} from {defaults[section][key]:g} to {settings[section][key]:g}, "
        "and the audit allowed that much."
        for section, key in used
        if settings[section][key] > defaults[section][key]
    ]
