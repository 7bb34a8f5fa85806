"""A pass's program as a file for any solver, with the market's names on its columns and rows."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from dayahead.schemas.constraint_key import ConstraintKey
from dayahead.schemas.market_day import MarketDay
from dayahead.tasks.common.solvers.highs import write_program
from dayahead.tasks.common.solvers.solver import Solver
from dayahead.tasks.scuc.formulation.costs import without_prices
from dayahead.tasks.scuc.formulation.resource import formulate
from dayahead.tasks.scuc.model.compile import Compiled
from dayahead.tasks.scuc.model.market import MarketModel
from dayahead.tasks.scuc.model.subproblem import Subproblem
from dayahead.tasks.scuc.pairing.start import PairedStart, paired_commitment
from dayahead.tasks.scuc.search.cache import SearchCache
from dayahead.tasks.scuc.system.trust_rows import with_trust_region, without_trust_penalty
from dayahead.tasks.scuc.units.unit import Unit

UNSAFE = re.compile(r"[^A-Za-z0-9_.]")  # the LP format gives most signs a meaning
LONGEST_PART = 50  # and its readers take no more than 255 characters for a name


def write_model(day: MarketDay, start: PairedStart, path: Path, *, fixed: bool) -> None:
    """The MILP on the pass's last linearisation. If `fixed`, the linear program of its last dispatch.

    That one has the trust region, and a constant that takes the region's penalty off the objective again.
    """
    with Solver(day.settings.solver) as solver:
        model = MarketModel(day, solver, {})
        subproblem, state = paired_commitment(model, start, SearchCache(model))
        if fixed:
            rows = with_trust_region(model.rows(state), state.trust_region, model.nodes)
            outcome, program = subproblem.relax(rows), subproblem.program(rows).relaxed()
            penalty = outcome.objective - without_trust_penalty(outcome).objective
            program = replace(program, offset=program.offset - penalty)
        else:
            subproblem, rows = Subproblem(model.fleet, solver), model.tight_rows(state)
            program = subproblem.program(rows)
    fleet, kept = model.fleet, subproblem.reduction
    sites, intervals = np.divmod(subproblem.shared_injections(rows) - fleet.first_injection, fleet.intervals)
    injections = list(zip(day.nodes[fleet.sites.nodes[sites]], intervals.tolist(), strict=True))
    own_columns, own_rows = _fleet_names(model)
    columns = [own_columns[column] for column in kept.columns.tolist()]
    columns += [_system_name(key, "_slack") for key in rows.columns.keys]
    columns += [_name("injection", *cell) for cell in injections]
    names = [*(own_rows[row] for row in kept.rows.tolist()), *map(_system_name, rows.keys)]
    names += [_name("injection_sum", *cell) for cell in injections]
    write_program(program, _distinct(columns), _distinct(names), path)


def _fleet_names(model: MarketModel) -> tuple[list[str], list[str]]:
    """Of its columns, and of its rows. A block keeps no names for its rows, so each is formulated again."""
    fleet = model.fleet

    @cache
    def rules(shape: Unit, elastic: bool) -> list[tuple[str, object]]:
        own = formulate(shape, fleet.time, elastic).model
        return [(row.parent_component().local_name, row.index()) for row in Compiled(own).constraints]

    columns, rows = list[str](), list[str]()
    for resource, unit, block in zip(model.day.resources, fleet.units, fleet.blocks, strict=False):
        columns += [_name(name, resource, key) for name, family in block.families.items() for key in family.keys]
        rows += [_name(name, resource, index) for name, index in rules(without_prices(unit), block.elastic)]
    columns += [_name("link_flow", link, t) for link in model.day.links for t in range(fleet.intervals)]
    return columns, rows


def _system_name(key: ConstraintKey, suffix: str = "") -> str:
    part = f"part{key.part}" if key.part else None
    return _name(key.kind + suffix, key.name, key.contingency, key.side, part, key.interval)


def _name(what: str, *parts: object) -> str:
    flat = [one for part in parts for one in (part if isinstance(part, tuple) else [part]) if one is not None]
    return f"{what}({','.join(UNSAFE.sub('_', str(one))[:LONGEST_PART] for one in flat)})"


def _distinct(names: Iterable[str]) -> list[str]:
    """Names that differed only in what was taken out of them get a number."""
    seen, distinct = Counter[str](), []
    for name in names:
        seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name}.{seen[name]}")
    return distinct
