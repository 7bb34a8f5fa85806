"""Say which step is running, and time the stages."""

import logging
import time
from collections.abc import Callable

from dayahead.tasks.common.steps import Answer, Arguments, StepRunner, run_directly

logger = logging.getLogger(__name__)


class LoggedRunner:
    """A `StepRunner` that logs each step's label before it hands the step to another runner."""

    def __init__(self, run: StepRunner = run_directly) -> None:
        self._run = run
        self.seconds: dict[str, float] = {}  # by stage, as a result's summary stores them

    def __call__(
        self, label: str, step: Callable[Arguments, Answer], /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Answer:
        logger.info("%s", label)
        return self._run(label, step, *args, **kwargs)

    def timed(
        self,
        stage: str,
        label: str,
        step: Callable[Arguments, Answer],
        /,
        *args: Arguments.args,
        **kwargs: Arguments.kwargs,
    ) -> Answer:
        """Run a step, and keep its duration in `seconds[stage]`."""
        began = time.perf_counter()
        answer = self(label, step, *args, **kwargs)
        self.seconds[stage] = round(time.perf_counter() - began, 3)
        return answer
