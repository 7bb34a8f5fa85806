"""What the report opens with: cost, gap, relaxations and notices."""

import numpy as np

from dayahead.schemas.result import is_converged
from dayahead.schemas.terms import CONSUMING_KINDS
from dayahead.tasks.publishing import highlights
from dayahead.tasks.publishing.accounts import load_energy
from dayahead.tasks.publishing.report.blocks import Block, Listing, Remark, Tile
from dayahead.tasks.publishing.report.day import Day

IMPLAUSIBLE, UNCHECKED = "implausible", "plausibility_unchecked"


def dollars(amount: float) -> str:
    return f"{round(amount):,} $"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def tiles(day: Day) -> list[Tile]:
    summary, energy = day.result.summary, day.prices["energy"][0]
    relaxed = len(day.trading("relaxations").drop_duplicates(["kind", "name"]))
    notices = len(highlights.notices(day.result["notices"]))
    lmp = day.prices["lmp"]
    demand_mwh, paid = load_energy(day.trading_tables["schedules"], day.result.inputs["resources"])
    weighted = f"{paid / demand_mwh:,.2f} $/MWh" if demand_mwh else "no load"
    return [
        Tile("Bid cost of the day", dollars(bid_cost(day)), f"horizon's objective {dollars(summary['objective'])}"),
        _gap(day),
        Tile("Mean energy price, λ", f"{np.mean(energy):,.2f} $/MWh", f"LMPs {lmp.min():,.2f} to {lmp.max():,.2f}"),
        Tile("Load-weighted LMP", weighted, f"{dollars(paid)} for energy"),
        Tile("Scheduled demand", f"{demand_mwh:,.0f} MWh", f"forecast peak {day.forecast_mw.max():,.0f} MW"),
        _curtailment(day),
        Tile("Relaxations", f"{relaxed:,}", "on the trading day", alarming=relaxed > 0),
        Tile("Notices", f"{notices:,}", "about the inputs and the run", alarming=notices > 0),
    ]


def attention(day: Day) -> list[Block]:
    notices = day.result["notices"]
    of_plausibility = notices["kind"].isin((IMPLAUSIBLE, UNCHECKED))
    relaxations = highlights.relaxations(day.result).rename(columns={"largest_mw": "largest, MW"})
    others, findings = (highlights.notices(notices[chosen]) for chosen in (~of_plausibility, of_plausibility))
    parts = [
        (Listing("Relaxations", relaxations), "No constraint was relaxed."),
        (Listing("Notices", others), "There is no notice about the run."),
        (Listing("Plausibility of the inputs", findings[["name", "message"]]), "No input was found implausible."),
    ]
    quiet = " ".join(if_empty for part, if_empty in parts if part.table.empty)
    blocks: list[Block] = [part for part, _ in parts if len(part.table)]
    return [*blocks, Remark("", quiet)] if quiet else blocks


def bid_cost(day: Day) -> float:
    """On the supply side: the value of demand bids is left out, and so are penalties."""
    supply = ~day.resources["kind"].isin(CONSUMING_KINDS).to_numpy()[:, None]
    costs = day.scheduled("energy_cost") * supply + day.scheduled("min_load_cost") + day.scheduled("reserve_cost")
    costs += day.scheduled("reliability_cost")
    moves = sum(day.trading(table)["cost"].sum() for table in ("starts", "transitions"))
    return float(costs[:, : day.axis.intervals].sum() + moves)


def _curtailment(day: Day) -> Tile:
    available_mwh, scheduled_mwh = day.variable_mwh
    curtailed_mwh = max(available_mwh - scheduled_mwh, 0.0)
    share = f"{curtailed_mwh / available_mwh:.1%} of variable supply" if available_mwh else "no variable supply"
    return Tile("Curtailment", f"{curtailed_mwh:,.0f} MWh", share)


def _gap(day: Day) -> Tile:
    summary, target = day.result.summary, day.result.inputs.settings.solver.gap
    troubles = {"network not converged": not is_converged(summary), "time limit reached": summary["time_limit_hit"]}
    found = [trouble for trouble, holds in troubles.items() if holds]
    missed = summary["gap"] is None or round(summary["gap"], 4) > target
    caveats = highlights.gap_caveats(day.result)
    detail = ". ".join([", ".join([f"target {target:.2%}", *(found or ["converged"])]), *caveats])
    return Tile("Optimality gap", highlights.gap_text(summary["gap"]), detail, alarming=missed or bool(found))
