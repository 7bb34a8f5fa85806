"""The solver's log, and the options that pass through to it."""

import re

import pytest
from markets import CASES, clear
from tasks.common.helpers import KNAPSACK, PLENTY_S

from dayahead.schemas.case import settings_hash
from dayahead.schemas.faults import InputError
from dayahead.tasks.common.solvers import highs
from dayahead.tasks.common.solvers.options import check_options
from dayahead.tasks.common.solvers.program import Request, SolverSetup
from dayahead.tasks.common.solvers.worker import Worker
from dayahead.tasks.validation.findings import Findings
from dayahead.tasks.validation.frames import build_case
from dayahead.tasks.validation.reader import read_case
from dayahead.tasks.validation.reading.setting_layers import entries_of_overrides
from dayahead.tasks.validation.reading.settings import resolve_settings
from dayahead.tasks.validation.writer import write_case

CASE = CASES / "network" / "online-capacity"


def settings_of(*overrides):
    findings = Findings()
    settings, _ = resolve_settings(entries_of_overrides(["timezone=UTC", *overrides], findings), "case.toml", findings)
    findings.raise_if_any()
    return settings


@pytest.mark.parametrize(
    ("solver", "option", "in_its_log", "not_in_its_log"),
    [
        ("highs", "presolve=off", "Presolve is switched off", "Presolving model"),
        ("gurobi", "mip_focus=1", r"MIPFocus +1", "HiGHS"),
    ],
)
def test_the_log_shows_that_an_option_reached_the_solver(solver, option, in_its_log, not_in_its_log, tmp_path, capfd):
    pytest.importorskip("gurobipy" if solver == "gurobi" else "highspy")
    log = tmp_path / "solver.log"
    log.write_text("earlier\n")
    clear(CASE, overrides=[f"solver.name={solver}", f"solver.{solver}.{option}", f"solver.log_file={log}"], audit=False)
    text = log.read_text()
    assert re.match(r"earlier\n\n=== .*: (MI)?LP, \d+ rows, \d+ columns\n", text)
    assert re.search(in_its_log, text)
    assert not_in_its_log not in text
    assert capfd.readouterr() == ("", "")


def test_the_solvers_own_process_writes_the_log_too(tmp_path):
    worker, log = Worker(), tmp_path / "solver.log"
    worker.solve(highs.solve, KNAPSACK, Request(), PLENTY_S, SolverSetup(1, {"presolve": "off"}, log))
    worker.close()
    assert re.search(r"Presolve is switched off.*Primal bound +-13", log.read_text(), re.DOTALL)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("highs.randomseed=1", "solver.highs.randomseed is no option of HiGHS. The nearest is 'random_seed'"),
        ("highs.presolve=perhaps", 'HiGHS refuses solver.highs.presolve: .* not one of "off"'),
        ("highs.random_seed=-1", "below lower bound of 0"),
        ("highs.random_seed=1.5", "cannot be assigned a double"),
        ("highs.random_seed=many", "'many' is not a value that it takes"),
        ("highs.random_seed=[1]", "It must be a finite number"),
        ("highs.mip_heuristic_effort=nan", "It must be a finite number"),
        ("highs.mip_rel_gap=0.1", "sets itself. Set solver.gap"),
        ("highs.write_model_file=x.mps", "would read or write a file"),
        ("highs=1", "solver.highs: 1 is not valid"),
        ("gurobi.MIPFokus=1", "is no option of Gurobi. The nearest is 'MIPFocus'"),
        ("gurobi.MIPFocus=9", "maximum is 3"),
        ("gurobi.MIPFocus=1.5", "1.5 is not a value that it takes"),
        ("gurobi.Heuristics=many", "'many' is not a value that it takes"),
        ("gurobi.timelimit=5", "Set solver.time_limit_s"),
        ("gurobi.ResultFile=x.mps", "belongs in Gurobi's own gurobi.env"),
        ("log_file=case.toml", r"It must end in \.log"),
    ],
)
def test_a_wrong_option_is_a_clear_error(override, message, capfd):
    pytest.importorskip("gurobipy" if override.startswith("gurobi") else "highspy")
    with pytest.raises(InputError, match=message):
        check_options(settings_of(f"solver.{override}").solver)
    assert capfd.readouterr() == ("", "")


def test_validation_refuses_a_wrong_option_though_the_case_still_opens():
    case = read_case(CASE, ["solver.highs.withdrawn=1"])
    with pytest.raises(InputError, match="is no option of HiGHS"):
        clear(case)


def test_a_log_that_cannot_be_written_is_a_clear_error(tmp_path):
    with pytest.raises(InputError, match=r"solver\.log_file .* can't be written"):
        clear(CASE, overrides=[f"solver.log_file={tmp_path / 'absent' / 'solver.log'}"])


def test_options_count_in_the_settings_hash_and_the_log_does_not():
    plain, logged, seeded = map(settings_of, ("solver.gap=0.01", "solver.log_file=a.log", "solver.highs.random_seed=1"))
    assert settings_hash(plain) == settings_hash(logged) != settings_hash(seeded)


@pytest.mark.parametrize("name", ["case", "case.xlsx"])
def test_options_are_written_and_read_back(name, tmp_path):
    options = {"presolve": "off", "mip_detect_symmetry": False, "mip_heuristic_effort": 0.5, "random_seed": 7}
    case = read_case(CASE, ["solver.highs={presolve='off', mip_detect_symmetry=false}"])
    settings = case.settings.model_dump()
    settings["solver"]["highs"] |= {"mip_heuristic_effort": 0.5, "random_seed": 7}
    write_case(build_case(settings, **{name: rows for name, rows in case.tables.items() if len(rows)}), tmp_path / name)
    solver = read_case(tmp_path / name).settings.solver
    check_options(solver)
    assert solver.highs == options
