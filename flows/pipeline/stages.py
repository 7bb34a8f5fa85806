"""Run the stages of a day, timing each and saying what is happening."""

import logging
import time
from collections.abc import Callable
from typing import Protocol, TypeVar

T = TypeVar("T")
logger = logging.getLogger(__name__)


class Runner(Protocol):
    """Runs one labelled piece of work: directly, or as a Prefect task."""

    def __call__(self, label: str, work: Callable[[], T]) -> T: ...


def directly(label: str, work: Callable[[], T]) -> T:
    return work()


class Stages:
    def __init__(self, runner: Runner = directly) -> None:
        self.runner = runner
        self.seconds: dict[str, float] = {}

    def run(self, stage: str, work: Callable[[], T]) -> T:
        label = stage.replace("_", " ")
        began = time.perf_counter()
        outcome = self.step(label, work)
        self.seconds[stage] = round(time.perf_counter() - began, 3)
        return outcome

    def step(self, label: str, work: Callable[[], T]) -> T:
        """Work within a stage, such as one solve."""

        def announced() -> T:
            logger.info("%s", label)
            return work()

        return self.runner(label, announced)
