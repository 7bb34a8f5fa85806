"""The one way in which a composition runs its steps, so that Prefect can record them without being imported."""

from collections.abc import Callable
from typing import ParamSpec, Protocol, TypeVar

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")


class StepRunner(Protocol):
    """Calls `step`, a function of a module, and gives its answer. `label` names this call in logs and in the UI."""

    def __call__(
        self, label: str, step: Callable[Arguments, Answer], /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Answer: ...


def run_directly(
    label: str, step: Callable[Arguments, Answer], /, *args: Arguments.args, **kwargs: Arguments.kwargs
) -> Answer:
    return step(*args, **kwargs)
