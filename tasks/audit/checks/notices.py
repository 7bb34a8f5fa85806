"""A result gives notice of each thing that it has not achieved."""

from dayahead.schemas.notices import DC_FALLBACK, GAP_ABOVE_TARGET, LOCAL_OPTIMUM, of_published_pass
from dayahead.tasks.audit.findings import PRICE_TOLERANCE, Finding, Findings
from dayahead.tasks.audit.model.published import PublishedResult

GAP_NOISE = 1e-4  # a gap this far above its target rounds to it


def check_notices(result: PublishedResult) -> Findings:
    day, gap, noticed = result.day, result.summary["gap"], result.noticed(DC_FALLBACK)
    rule = f"uses DC flows with no {DC_FALLBACK} notice"
    yield from result.system.where(rule, result.fell_back & ~result.unconverged & ~noticed)
    yield from result.system.where(f"has a {DC_FALLBACK} notice, but did not fall back", noticed & ~result.fell_back)

    elements = day["contingencies"]
    lose_a_resource = elements.loc[elements["resource"].notna(), "contingency"]
    # Only flows take their pick-up shares from one commitment. In a `pick_up` row the shares follow it exactly.
    flows = [result[table][result[table]["kind"] != "pick_up"] for table in ("constraints", "relaxations")]
    picks_up = any(rows["contingency"].isin(lose_a_resource).any() for rows in flows)
    negative = not day.is_ruc and any(
        (result.node_price(part) < -PRICE_TOLERANCE)[:, result.solved_ac & ~result.unconverged].any()
        for part in ("lmp", "energy")
    )
    reasons = [
        (
            GAP_ABOVE_TARGET,
            "no gap within solver.gap is proven",
            gap is None or gap > day.settings.solver.gap + GAP_NOISE,
        ),
        (LOCAL_OPTIMUM, "a limit after the loss of a resource binds", picks_up),
        (LOCAL_OPTIMUM, "a price is negative with AC losses", negative),
    ]
    for kind, reason, holds in reasons:
        if holds and of_published_pass(result["notices"], kind).empty:
            yield Finding(f"{reason}, and there is no {kind} notice", "notices")
