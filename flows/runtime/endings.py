"""How a flow ends: in the UI with its error in plain words, and for its caller whatever becomes of the server."""

import logging
import signal
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from functools import wraps
from typing import Any, cast

from prefect.client.schemas.objects import State
from prefect.exceptions import Abort, TerminationSignal
from prefect.states import Failed

from dayahead.flows.pipeline.errors import EXPECTED, describe
from dayahead.flows.runtime.server.outage import describe_failure, watching
from dayahead.tasks.common.steps import Answer, Arguments

logger = logging.getLogger(__name__)


@dataclass
class Ending:
    """What a flow's function gave, kept apart from what Prefect then made of it."""

    reached: bool = False
    value: Any = None
    error: Exception | None = None


_ENDING: ContextVar[Ending] = ContextVar("ending")


def flow_function(function: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    """Goes under `@flow` on every flow."""

    @wraps(function)
    def ending_plainly(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Answer:
        return cast(Answer, _note_ending(lambda: function(*args, **kwargs)))

    return ending_plainly


def _note_ending(call: Callable[[], object]) -> object:
    ending = _ENDING.get(Ending())
    try:
        answer = call()
    except Exception as error:
        ending.reached, ending.error = True, error
        if not isinstance(error, EXPECTED):
            raise
        return Failed(message=describe(error), data=error)  # Prefect raises it again in a direct caller
    ending.reached, ending.value = True, answer.data if isinstance(answer, State) else answer
    return answer


def call_flow(flow: Callable[[], Answer], untracked: Callable[[str], Answer]) -> Answer:
    """Give what the flow's function gave. If the flow can't be started, call `untracked` with the reason."""
    ending, reason = Ending(), "Prefect did not start the run"
    token = _ENDING.set(ending)
    with watching() as watch:
        try:
            watch.require_server()
            flow()
        except (Exception, Abort) as error:
            _repeat_hidden_stop(error)
            reason = describe_failure(error)
            if error is not ending.error and not watch.lost:
                logger.warning("%s. The run is not fully recorded.", reason)
        finally:
            _ENDING.reset(token)
    if ending.error:
        raise ending.error
    return cast(Answer, ending.value) if ending.reached else untracked(reason)


def _repeat_hidden_stop(error: BaseException | None) -> None:
    """When Prefect can't record that a run was stopped, it raises that failure in place of the stop."""
    while error:
        if isinstance(error, TerminationSignal):
            signal.raise_signal(error.signal)
        if isinstance(error, KeyboardInterrupt | TerminationSignal):
            raise error
        error = error.__context__
