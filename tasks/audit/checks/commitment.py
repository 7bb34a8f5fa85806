"""Who is online: outages, self-commitment, minimum times, notice, and the table of starts."""

import numpy as np

from dayahead.tasks.audit.findings import COST_TOLERANCE, MW_TOLERANCE, Findings
from dayahead.tasks.audit.model.arrays import filled, intervals, laid, positions
from dayahead.tasks.audit.model.fleet import PublishedFleet
from dayahead.tasks.audit.model.multi_stage import ConfigurationChanges
from dayahead.tasks.audit.model.published import configuration_rows
from dayahead.tasks.audit.model.starts import binding_starts, publication_minutes, start_costs


def check_status(fleet: PublishedFleet) -> Findings:
    result = fleet.result
    yield from result.cells.where("online during an outage", result.online & fleet.outage)
    yield from result.cells.where("offline although it must be online", fleet.must_be_online & ~result.online)
    lowered = np.where(result.online, fleet.stated_min_mw - fleet.lol, 0)
    by_choice = (lowered > MW_TOLERANCE) & ~fleet.must_be_online
    yield from result.cells.where("committed with min_mw above max_mw", by_choice)
    rule = "min_mw is not lowered to max_mw by the listed amount"
    yield from result.cells.differ(rule, result.relaxed("min_mw"), lowered, "MW", MW_TOLERANCE)


def check_timing(fleet: PublishedFleet, stages: ConfigurationChanges) -> Findings:
    """`relaxations` lists exactly the intervals that break a minimum time, a start notice or a transition rule."""
    too_soon_off = ~fleet.on & (fleet.minutes_since_start < fleet.standing("min_up_minutes"))
    too_soon_on = fleet.on & (fleet.minutes_since_stop < fleet.standing("min_down_minutes"))
    notice_ends = publication_minutes(fleet.day, days_before=1) + fleet.timed("start_minutes")
    unnoticed = fleet.starting & ~fleet.bound_start & (fleet.begins < notice_ends)
    forbidden = stages.forbidden_moves() | stages.begun_under_award()
    breaches = {
        "min_up": ("the minimum up time is cut short", too_soon_off | stages.left_too_soon()),
        "min_down": ("the minimum down time is cut short", too_soon_on | stages.entered_too_soon()),
        "start_notice": ("starts with too little notice", unnoticed),
        "transition": ("the transition is not listed, or has too little time", forbidden),
    }
    for kind, (rule, broken) in breaches.items():
        listed = fleet.result.relaxed(kind) > 0
        yield from fleet.result.cells.where(rule, broken & ~listed)
        yield from fleet.result.cells.where(f"a {kind} relaxation is listed but not needed", listed & ~broken)


def check_starts(fleet: PublishedFleet) -> Findings:
    result, day = fleet.result, fleet.day
    cost = laid(result["starts"], "resource", day.resources, "cost", result.length)
    listed = ~np.isnan(cost)
    yield from result.cells.where("starts disagrees with online", listed != fleet.starting)
    yield from result.cells.differ("the start cost is not its bid", cost, start_costs(fleet), "$", COST_TOLERANCE)
    binding = laid(result["starts"], "resource", day.resources, "binding", result.length) > 0
    yield from result.cells.where("binding is wrong", listed & (binding != binding_starts(fleet)))


def check_transitions(stages: ConfigurationChanges) -> Findings:
    """The table lists every move, with its ends and its cost."""
    result, day = stages.fleet.result, stages.fleet.day
    table = result["transitions"]
    cost = laid(table, "resource", day.resources, "cost", result.length)
    agrees = np.zeros(cost.shape, dtype=bool)
    cell = (positions(day.resources, table["resource"]), intervals(table))
    same_origin = configuration_rows(day, table, "from_configuration") == stages.previous[cell]
    agrees[cell] = same_origin & (configuration_rows(day, table, "to_configuration") == result.configuration[cell])
    wrong = np.where(stages.moving, ~agrees, ~np.isnan(cost))
    yield from result.cells.where("transitions disagrees with the configurations", wrong)
    bid = filled(stages.of_move("cost"), 0)
    yield from result.cells.differ("the transition cost is not its bid", cost, bid, "$", COST_TOLERANCE)
