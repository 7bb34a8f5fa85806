"""Large values pass through Prefect's tasks untouched, and are not kept."""

import gc
import weakref
from contextlib import suppress
from dataclasses import dataclass

from flows.helpers import edges, runs_of, tasks_of, until


class Unsearchable(list):
    def __iter__(self):
        raise AssertionError("Prefect searched a task's argument")

    def __reduce__(self):
        raise AssertionError("Prefect hashed or stored a task's argument")


@dataclass
class Model:
    rows: list


def build():
    return Model(Unsearchable())


def solve(model, options):
    return Model(model.rows)


def run_out_of_time():
    raise RuntimeError


def market_pass(run):
    first = weakref.ref(run("solve", solve, run("build", build), {"rows": Unsearchable()}))
    until(lambda: gc.collect() >= 0 and first() is None, 60)
    with suppress(RuntimeError):
        run("late", run_out_of_time)


def test_inner_tasks_are_linked_unsearched_freed_and_untouched_by_a_handled_failure(tmp_path, prefect_api):
    from prefect import flow

    from dayahead.flows.runtime.tracking import stage_task, tracked

    @flow
    def nested(out):
        with tracked(
            *(stage_task(step, step.__name__) for step in (build, solve, run_out_of_time, market_pass))
        ) as run:
            run("pass", market_pass, run)

    nested(str(tmp_path))
    tasks = tasks_of(prefect_api, runs_of(prefect_api, tmp_path)[0])
    assert edges(tasks) == {("build", "solve")}
    states = {task["name"]: task["state_name"] for task in tasks}
    assert states == {"pass": "Completed", "build": "Completed", "solve": "Completed", "late": "Failed"}
