"""What the search keeps from one round of a pass to the next."""

from typing import NamedTuple

from dayahead.schemas.terms import Flags, Floats
from dayahead.tasks.scuc.model.market import MarketModel
from dayahead.tasks.scuc.model.subproblem import Outcome
from dayahead.tasks.scuc.search.branch_and_bound import BranchAndBound
from dayahead.tasks.scuc.search.relaxation import LinearRelaxation
from dayahead.tasks.scuc.search.spikes import highest_prices
from dayahead.tasks.scuc.search.tree import TreeNode


class MetCommitment(NamedTuple):
    online: Flags
    cost: float
    highest_price: Floats  # by interval, $/MWh


class SearchCache:
    def __init__(self, model: MarketModel, root: TreeNode | None = None, proof: list[TreeNode] | None = None) -> None:
        """`root` and `proof` may be an earlier pass's."""
        self.root = root or TreeNode()
        self.proof = proof or []  # nodes that cover every commitment, and whose multipliers gave the last bound
        self.met: list[MetCommitment] = []  # on the market's own intervals
        self._iterated: set[bytes] = set()
        self._incurable: set[bytes] = set()
        self.has_searched = False
        self._model = model
        self._searches: dict[int | None, BranchAndBound] = {}

    def search(self, hours: int | None, status: Floats, gap_dollars: float) -> BranchAndBound:
        """The one on periods of this length, with its last basis. A new one starts from `status`."""
        self.has_searched = True
        if hours not in self._searches:
            self._searches[hours] = BranchAndBound(LinearRelaxation(self._model, hours, status=status), gap_dollars)
        return self._searches[hours]

    def forget_searches(self) -> None:
        self._searches.clear()

    def meet(self, outcome: Outcome, iterated: bool = False) -> None:
        """Note a commitment, and whether it has had its SCUC iteration."""
        self.met.append(MetCommitment(outcome.commitment > 0.5, outcome.objective, highest_prices(outcome).max(axis=0)))
        if iterated:
            self._iterated.add(_key(outcome.commitment))

    def note_incurable(self, status: Floats) -> None:
        self._incurable.add(_key(status))

    def is_incurable(self, status: Floats) -> bool:
        """Every start and stop has been tried at its spikes."""
        return _key(status) in self._incurable

    def is_new(self, status: Floats) -> bool:
        """It has not had a SCUC iteration."""
        return _key(status) not in self._iterated


def _key(status: Floats) -> bytes:
    return (status > 0.5).tobytes()
