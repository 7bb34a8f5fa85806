"""Network data that no power flow could be run on."""

from dayahead.config.settings import Settings
from dayahead.tasks.validation.checks.draft import Draft
from dayahead.tasks.validation.checks.islands import Connectivity, reference_of
from dayahead.tasks.validation.checks.references import nodes_of
from dayahead.tasks.validation.reading.spelling import suggestion


def check_network(draft: Draft) -> None:
    _check_elements(draft)
    settings = draft.settings
    if settings is None or settings.network.model == "none":
        return
    remedy = "Name its bus or aggregation, or set network.model to none"
    draft.refuse("resources", draft["resources"]["node"].isna(), "node", "{resource!r} has no node", remedy)
    _check_reference(draft, settings)
    if len(draft["buses"]) and draft.intact("buses"):
        _check_buses(draft, settings)


def _check_elements(draft: Draft) -> None:
    remedy = "Give a small one, such as 0.0001, or merge the two buses"
    draft.refuse("branches", draft["branches"]["x_pu"] == 0, "x_pu", "the reactance of {branch!r} is zero", remedy)
    for table, rows in draft.filled("branches", "dc_links"):
        looped = rows["from_bus"] == rows["to_bus"]
        draft.refuse(table, looped, "to_bus", "both ends are at {to_bus!r}", "Correct one of the buses")
    for table, rows in draft.filled("dc_links"):
        for end in ("from_bus", "to_bus"):
            moved = rows[end] != rows.groupby("link")[end].transform("first")
            draft.refuse(table, moved, end, "an earlier row has {link!r} at another bus", "Give all its rows one bus")
        problem = "a blank min_mw is minus max_mw, which is above the max_mw of {max_mw:g}"
        draft.refuse(table, rows["min_mw"].isna() & (rows["max_mw"] < 0), "min_mw", problem, "Give min_mw")


def _check_reference(draft: Draft, settings: Settings) -> None:
    reference, nodes = reference_of(settings), nodes_of(draft)
    if reference is not None and nodes is not None and reference not in nodes:
        problem = f"{reference!r} is not in buses or aggregations"
        remedy = suggestion(reference, nodes, "Name a node of the case")
        draft.findings.add(draft.settings_file, problem, remedy, column="mitigation.reference")
    if reference is None and settings.mitigation.enabled and len(draft["default_bids"]):
        problem = "a case with default bids and a network needs this setting"
        remedy = "Name a node on the well-supplied side of the grid, or set mitigation.enabled to false"
        draft.findings.add(draft.settings_file, problem, remedy, column="mitigation.reference")


def _check_buses(draft: Draft, settings: Settings) -> None:
    load_mw = draft["buses"]["load_mw"]
    if load_mw.notna().any() and load_mw.sum() == 0:
        remedy = "Give some bus a load, or leave the whole column blank to spread it evenly"
        draft.findings.add(draft.file("buses"), "no bus has any load", remedy, column="load_mw")
    branches, buses = draft["branches"], draft["buses"]["bus"]
    ends_known = branches["from_bus"].isin(buses) & branches["to_bus"].isin(buses)
    if ends_known.all() and len(branches) == len(draft.names("branches", "branch") or ()):
        topology = Connectivity(draft, reference_of(settings))
        problem = "{bus!r} has no path to the rest of the network, yet has load, resources, links or a weight in a node"
        remedy = "Add the branch that connects it, or move what it holds"
        draft.refuse("buses", topology.cut_off() & topology.occupied, "bus", problem, remedy)
