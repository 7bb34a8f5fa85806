"""A Pyomo model of the rows that join resources, written on totals over groups of them."""

from math import inf

import numpy as np
from pyomo.core import ConcreteModel, ConstraintList, VarList
from scipy.sparse import csr_array

from dayahead.config.settings import Penalty
from dayahead.schemas.constraint_key import ConstraintKey
from dayahead.schemas.market_day import MarketDay
from dayahead.schemas.terms import Flags, Floats, Ints
from dayahead.tasks.scuc.formulation.terms import Linear, Relation
from dayahead.tasks.scuc.model.compile import Compiled
from dayahead.tasks.scuc.model.fleet import Fleet
from dayahead.tasks.scuc.system.rows import Columns, Rows


class SystemModel:
    def __init__(self, day: MarketDay, fleet: Fleet) -> None:
        self.day, self._fleet = day, fleet
        self._model = model = ConcreteModel()
        model.total, model.shortfall, model.row = VarList(), VarList(), ConstraintList()
        self._totals: list[tuple[Ints, Floats]] = []
        self._shortfalls: list[tuple[ConstraintKey, float, float, float]] = []
        self._rows: list[tuple[ConstraintKey, float]] = []

    def total(self, quantities: tuple[str, ...], weights: Floats | Flags, t: int) -> Linear:
        """Σ weight·quantity over the resources, in interval t."""
        members = np.flatnonzero(weights)
        places = np.concatenate([self._fleet.place(quantity, members, t) for quantity in quantities])
        self._totals.append((places, np.tile(weights[members].astype(float), len(quantities))))
        return self._model.total.add()

    def shortfall(
        self, key: ConstraintKey, penalty: Penalty, most_mw: float = inf, hours: float | None = None
    ) -> Linear:
        """What a row may give way by, at a penalty in $/MWh."""
        hours = self.day.horizon.hours[key.interval] if hours is None else hours
        self._shortfalls.append((key, most_mw, hours * penalty.scheduling, hours * penalty.pricing))
        return self._model.shortfall.add()

    def require(self, key: ConstraintKey, relation: Relation, hours: float | None = None) -> None:
        self._rows.append((key, self.day.horizon.hours[key.interval] if hours is None else hours))
        self._model.row.add(relation)

    def rows(self) -> Rows:
        program = Compiled(self._model).program
        count = len(self._totals)
        lengths = np.cumsum([0, *(len(places) for places, _ in self._totals)])
        places, weights = (np.concatenate([np.zeros(0), *(total[k] for total in self._totals)]) for k in (0, 1))
        totals = csr_array((weights, places.astype(np.int64), lengths), shape=(count, self._fleet.quantities.shape[0]))
        numbers = np.array([shortfall[1:] for shortfall in self._shortfalls], dtype=float).reshape(-1, 3)
        return Rows(
            keys=[key for key, _ in self._rows],
            on_fleet=csr_array(program.matrix[:, :count] @ totals),
            on_own=program.matrix[:, count:],
            lower=program.row_lower,
            upper=program.row_upper,
            hours=np.array([hours for _, hours in self._rows], dtype=float),
            columns=Columns([shortfall[0] for shortfall in self._shortfalls], *numbers.T),
        )
