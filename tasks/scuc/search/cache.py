"""What the search keeps from one round of a pass to the next, only to save time."""

from dayahead.schemas.constraint_key import ConstraintKey
from dayahead.schemas.terms import Floats
from dayahead.tasks.scuc.model.market import MarketModel
from dayahead.tasks.scuc.search.relaxation import LinearRelaxation


class SearchCache:
    def __init__(self, model: MarketModel, multipliers: dict[ConstraintKey, float]) -> None:
        self.multipliers = multipliers  # the prices that have given the best Lagrangian bound
        self._model = model
        self._relaxations: dict[int | None, LinearRelaxation] = {}

    def relaxation(self, hours: int | None, status: Floats) -> LinearRelaxation:
        """The one on periods of this length, with its last basis. A new one starts from `status`."""
        if hours not in self._relaxations:
            self._relaxations[hours] = LinearRelaxation(self._model, hours, status=status)
        return self._relaxations[hours]
