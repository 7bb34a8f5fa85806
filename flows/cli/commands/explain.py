"""`dayahead explain`."""

from typing import Annotated

import typer

from dayahead.flows.cli.options import ResultArgument
from dayahead.schemas.faults import Fault, InputError


def explain(
    folder: ResultArgument,
    node: Annotated[str | None, typer.Option(metavar="NAME", help="Why this price?")] = None,
    resource: Annotated[str | None, typer.Option(metavar="NAME", help="Why this schedule, and what profit?")] = None,
    constraint: Annotated[str | None, typer.Option(metavar="NAME", help="When does it bind, and who loads it?")] = None,
    at: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Local time, such as 18:30. For a node, by default its highest price."),
    ] = None,
) -> None:
    """Explain a node's price, a resource's schedule or a constraint, from the stored result."""
    if [node, resource, constraint].count(None) != 2:
        problem = "it takes one node, one resource or one constraint"
        raise InputError([Fault("explain", problem, "Give either --node, --resource or --constraint")])
    from dayahead.flows.pipeline.inputs import load_day
    from dayahead.tasks.publishing.explain.constraint import explain_constraint
    from dayahead.tasks.publishing.explain.node import explain_node
    from dayahead.tasks.publishing.explain.resource import explain_resource
    from dayahead.tasks.publishing.explain.sections import print_sections
    from dayahead.tasks.publishing.explain.stored import Stored
    from dayahead.tasks.publishing.terminal import print_convergence_warning

    stored = Stored(*load_day(folder))
    print_convergence_warning(stored.result)
    if node is not None:
        print_sections(explain_node(stored, node, at))
    if resource is not None:
        print_sections(explain_resource(stored, resource, at))
    if constraint is not None:
        print_sections(explain_constraint(stored, constraint, at))
