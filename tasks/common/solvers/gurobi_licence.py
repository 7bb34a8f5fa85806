"""The one Gurobi environment of a process. Each environment takes a seat of the licence, or a Compute Server job."""

import atexit
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple

BUNDLED_LICENCE_COLUMNS = 2000
TOO_LARGE = 10010

_turn = threading.RLock()  # an environment serves one thread at a time
_environments: list[Any] = []  # one at most


class GurobiLicence(NamedTuple):
    full: bool
    trouble: str | None = None  # why a licence that was found can't be used


@contextmanager
def new_model() -> Iterator[Any]:
    """After an error the environment is given up, so that the next model can reach a licence server afresh."""
    import gurobipy

    with _turn:
        if not _environments:
            _environments.append(gurobipy.Env(params={"OutputFlag": 0}))
        try:
            with gurobipy.Model(env=_environments[0]) as model:
                yield model
        except gurobipy.GurobiError:
            release()
            raise


@atexit.register
def release() -> None:
    while _environments:
        _environments.pop().dispose()


@cache
def licence() -> GurobiLicence:
    """The one bundled with gurobipy limits size and bars production use, so it doesn't count as full."""
    try:
        import gurobipy
    except ImportError:
        return GurobiLicence(False)
    try:
        with new_model() as model:
            model.addVars(BUNDLED_LICENCE_COLUMNS + 1)
            model.optimize()
    except gurobipy.GurobiError as error:
        return GurobiLicence(False, None if error.errno == TOO_LARGE else str(error))
    return GurobiLicence(True)
