"""`dayahead explain`."""

from typing import Annotated

import typer

from dayahead.flows.cli.options import ResultArgument
from dayahead.schemas.faults import Fault, InputError


def explain(
    folder: ResultArgument,
    node: Annotated[str | None, typer.Option(metavar="NAME", help="Why this price?")] = None,
    resource: Annotated[str | None, typer.Option(metavar="NAME", help="Why this schedule, and what profit?")] = None,
    at: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Local time, such as 18:30. For a node, by default its highest price."),
    ] = None,
) -> None:
    """Explain a node's price or a resource's schedule, from the stored result."""
    if (node is None) == (resource is None):
        raise InputError([Fault("explain", "it takes one node or one resource", "Give either --node or --resource")])
    from dayahead.flows.pipeline.inputs import load_day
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
