"""Audit a stored result again, and say what the audit has and has not confirmed."""

import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from dayahead.config.settings import default_settings
from dayahead.flows.pipeline.plausibility import DOCS
from dayahead.schemas.faults import Fault, InputError, MarketError
from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.residuals import RESIDUALS
from dayahead.schemas.result import Result, is_converged
from dayahead.tasks.audit.model.published import rules_edition
from dayahead.tasks.audit.report import audit, unconverged_statement
from dayahead.tasks.common.checksums import read_checksums
from dayahead.tasks.publishing.hashes import stored_input_faults
from dayahead.tasks.publishing.highlights import gap_caveats
from dayahead.tasks.publishing.ledgers import read_realtime_inputs
from dayahead.tasks.publishing.store import (
    INPUTS,
    REPORT,
    SOLVER_STATE,
    checksum_faults,
    data_files,
    read_at_one_moment,
    read_summary,
    read_tables,
    refuse_newer_format,
    stated_summary,
    trading_day,
)
from dayahead.tasks.validation.day.layout import lay_out
from dayahead.tasks.validation.reader import read_stored_case

DISPENSABLE = (REPORT, SOLVER_STATE, f"{DOCS}/")
EDITION_1 = """It was made under edition 1 of the market rules, and is audited by those. That leaves unchecked:
  what its prices owe to the trust region: the audit took the allowance of {allowance:,.2f} $/MWh from its summary
  its stated residuals, and the congestion prices of AC intervals against the voltages
  whether a DC fallback could have been avoided
  its gap as a share of bid costs alone: edition 1 lets penalties dilute it
  the later rules on mitigation, corrective capacity and bid cost recovery
Its {inputs} folder is a case: clear that again for a result under today's rules."""


def audit_stored(folder: Path) -> str:
    """The verdict, for a result with no finding. Raises MarketError with the findings of any other."""
    stated = stated_summary(folder)
    refuse_newer_format(folder, stated)
    edition = rules_edition(stated)
    result, day = read_at_one_moment(folder, partial(_audited, folder, edition))
    summary = result.summary
    if is_converged(summary):
        lines = [f"{folder} passes its audit{' under edition 1 of the market rules' if edition == 1 else ''}."]
    else:
        lines = [f"{folder} did NOT converge."]
        lines += [] if summary["converged"] else unconverged_statement(day, result.tables, summary)
        lines += [] if summary.get("ruc_converged", True) else ["Its notices name the intervals in which RUC did not."]
        lines.append("The audit does not confirm the prices and flows of those intervals. It found no other fault.")
    lines += [f"Its gap has the notice {caveat}." for caveat in gap_caveats(result)]
    lines += _loosened_tolerances(result)
    if edition == 1:
        lines.append(EDITION_1.format(allowance=summary["residuals"]["move_limit_price"], inputs=INPUTS))
    return "\n".join(lines)


def _audited(folder: Path, edition: int) -> tuple[Result, MarketDay]:
    """A wrong checksum is one finding among others, since an altered result is just what people want to examine."""
    listed = read_checksums(folder) or {}
    # The pages and the solver's state are large, and may be deleted to make room.
    names = [name for name in listed if not name.startswith(DISPENSABLE) or (folder / name).exists()]
    altered = checksum_faults(folder, stated_summary(folder), [*data_files(folder), *names])
    findings = [_finding(folder, fault) for fault in altered]
    try:
        summary = read_summary(folder)
        tables, unreadable = read_tables(folder, summary)
        realtime, unreadable_realtime = read_realtime_inputs(folder)
        unreadable += unreadable_realtime
        if unreadable and not altered:
            raise InputError(unreadable)
        findings += [f"{_finding(folder, fault)}, so the other checks take it as empty" for fault in unreadable]
        result = Result(tables, summary, read_stored_case(folder / INPUTS))
        day = lay_out(result.inputs, trading_day(result))[0]
        findings += stored_input_faults(result, folder / INPUTS, edition)
        findings += map(str, audit(day, tables, summary, realtime))
    except Exception as error:
        if not altered:
            raise
        causes = [_finding(folder, fault) for fault in error.faults] if isinstance(error, InputError) else [repr(error)]
        findings += [f"{cause}, so the other checks could not run" for cause in causes]
        raise _failure(folder, findings) from None
    if findings:
        raise _failure(folder, findings)
    return result, day


def _finding(folder: Path, fault: Fault) -> str:
    row = "" if fault.row is None else f", row {fault.row}"
    return f"{fault.file.removeprefix(f'{folder}{os.sep}')}{row}: {fault.problem}"


def _failure(folder: Path, findings: Sequence[str]) -> MarketError:
    return MarketError("\n  ".join([f"{folder} fails its audit:", *findings]))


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
