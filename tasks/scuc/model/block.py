"""One resource, or one DC link, as a compiled program."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.sparse import csr_array, eye_array, vstack

from dayahead.schemas.terms import PRODUCTS, Floats, Ints
from dayahead.tasks.common.solvers.program import Program
from dayahead.tasks.scuc.formulation.costs import COSTS, cost_terms
from dayahead.tasks.scuc.formulation.resource import formulate
from dayahead.tasks.scuc.model.compile import Compiled, Family
from dayahead.tasks.scuc.units.unit import Breach, Timeline, Unit

# What the rows that join resources may read of each, in each interval. All are MW, and `energy` is signed.
QUANTITIES = ("energy", *PRODUCTS, "online", "online_mw", "room_up", "room_down", "reach_up", "reach_down")
QUANTITY = {name: position for position, name in enumerate(QUANTITIES)}
NO_COLUMNS = Family(np.zeros(0, dtype=np.int64), [])


@dataclass(frozen=True, eq=False)
class Block:
    program: Program
    quantities: csr_array  # (quantity, interval) × columns
    interval: Ints  # of each column
    families: Mapping[str, Family] = field(default_factory=dict)
    costs: Mapping[str, Floats] = field(default_factory=dict)  # the parts of `program.cost`
    states: Mapping[str, tuple[csr_array, Floats]] = field(default_factory=dict)  # the constant is NaN where none
    reported: Mapping[str, list[int]] = field(default_factory=dict)  # the intervals in which each quantity is defined
    breaches: tuple[Breach, ...] = ()
    elastic: bool = False  # its own limits may give way

    def family(self, name: str) -> Family:
        return self.families.get(name, NO_COLUMNS)

    def state(self, name: str, values: Floats) -> Floats | None:
        """Such as `soc` or `regulating`, by interval."""
        if name not in self.states:
            return None
        matrix, constant = self.states[name]
        return np.asarray(matrix @ values + constant)


def compile_unit(unit: Unit, time: Timeline, elastic: bool = False) -> Block:
    """Without costs: `priced` adds those."""
    terms, count = formulate(unit, time, elastic), len(time.minutes)
    compiled = Compiled(terms.model)
    rows, states = {}, {}
    for name, by_interval in terms.reports.items():
        if name in QUANTITY:
            rows.update({QUANTITY[name] * count + t: expression for t, expression in by_interval.items()})
        elif by_interval:
            matrix, constant = compiled.expressions(by_interval, count)
            states[name] = matrix, np.where(np.isin(time.intervals, list(by_interval)), constant, np.nan)
    quantities, _ = compiled.expressions(rows, len(QUANTITIES) * count)
    keys = (key for family in compiled.families.values() for key in family.keys)
    interval = np.array([key[-1] if isinstance(key, tuple) else key for key in keys], dtype=np.int64)
    reported = {name: list(by_interval) for name, by_interval in terms.reports.items()}
    return Block(
        compiled.program, quantities, interval, compiled.families, {}, states, reported, unit.breaches, elastic
    )


def priced(block: Block, unit: Unit, time: Timeline) -> Block:
    """At this unit's prices. The block is its own, or that of one which differs only in prices."""
    costs = {part: np.zeros(len(block.interval)) for part in COSTS}
    for term in cost_terms(unit, time, block.elastic):
        family = block.family(term.variable)
        indices = (key if isinstance(key, tuple) else (key,) for key in family.keys)
        costs[term.part][family.columns] += [term.dollars(*index) for index in indices]
    return replace(block, program=replace(block.program, cost=np.sum(list(costs.values()), axis=0)), costs=costs)


def link_block(min_mw: Floats, max_mw: Floats) -> Block:
    """A DC link is free within its limits, and its flow is its `energy`."""
    count, nothing = len(min_mw), np.zeros(0)
    program = Program(np.zeros(count), min_mw, max_mw, np.zeros(count, bool), csr_array((0, count)), nothing, nothing)
    others = csr_array(((len(QUANTITIES) - 1) * count, count))
    return Block(program, csr_array(vstack([eye_array(count), others], format="csr")), np.arange(count))
