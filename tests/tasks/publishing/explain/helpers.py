import datetime as dt
from functools import cache

from dayahead.tasks.publishing.explain.node import explain_node
from dayahead.tasks.publishing.explain.resource import explain_resource
from dayahead.tasks.publishing.explain.stored import Stored
from dayahead.tasks.validation.day.layout import lay_out


@cache
def stored(result):
    return Stored(result, lay_out(result.inputs, dt.date.fromisoformat(result.summary["trading_day"]))[0])


def of_node(result, node, at=None):
    return {section.title: section.table for section in explain_node(stored(result), node, at)}


def of_resource(result, resource, at=None):
    return {section.title: section.table for section in explain_resource(stored(result), resource, at)}


def pairs(table):
    """The last column by the first."""
    return dict(zip(table.iloc[:, 0], table.iloc[:, -1], strict=True))
