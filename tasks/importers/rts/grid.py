"""The network of RTS-GMLC, and what makes its schedules secure."""

import numpy as np
import pandas as pd

from dayahead.tasks.importers.imported import Tables
from dayahead.tasks.importers.rts import assumed
from dayahead.tasks.importers.rts.demand import standing_bidders, zone_name
from dayahead.tasks.importers.rts.source import RtsFiles

BUS_COLUMNS = {
    "Bus ID": "bus", "MW Load": "load_mw", "MVAR Load": "load_mvar", "MW Shunt G": "shunt_mw",
    "MVAR Shunt B": "shunt_mvar", "BaseKV": "base_kv", "lat": "latitude", "lng": "longitude",
}  # fmt: skip
ENDS = {"From Bus": "from_bus", "To Bus": "to_bus"}
BRANCH_COLUMNS = {
    "UID": "branch", **ENDS, "R": "r_pu", "X": "x_pu", "B": "b_pu", "Tr Ratio": "tap",
    "Cont Rating": "limit_mw", assumed.EMERGENCY_RATING: "emergency_limit_mw",
}  # fmt: skip


def grid_tables(data: RtsFiles, *, security: bool) -> Tables:
    buses = data.buses[list(BUS_COLUMNS)].rename(columns=BUS_COLUMNS)
    zones = pd.DataFrame({"node": data.buses["Area"].map(zone_name), "bus": buses["bus"], "weight": buses["load_mw"]})
    return {
        "buses": buses.assign(intertie=(buses["bus"] == assumed.INTERTIE_BUS) & security),
        "branches": data.branches.rename(columns=BRANCH_COLUMNS),
        "aggregations": zones[zones["weight"] > 0],
    }


def security_tables(data: RtsFiles) -> Tables:
    branches = data.branches["UID"]
    kinds = np.where(branches == assumed.CORRECTIVE_BRANCH, "corrective", "preventive")
    links = data.table("dc_branch.csv", ("UID", *ENDS), ("MW Load",))
    limits = {"import_limit_mw": assumed.IMPORT_LIMIT_MW, "export_limit_mw": assumed.EXPORT_LIMIT_MW}
    terms = [
        *({"branch": name, "coefficient": weight} for name, weight in assumed.NOMOGRAM_BRANCHES.items()),
        *({"resource": name, "coefficient": weight} for name, weight in assumed.NOMOGRAM_RESOURCES.items()),
    ]
    return {
        "contingencies": pd.DataFrame({"contingency": "loss_of_" + branches, "branch": branches, "kind": kinds}),
        "dc_links": links.rename(columns={"UID": "link", **ENDS, "MW Load": "max_mw"}),
        "interties": pd.DataFrame([{"intertie": assumed.INTERTIE, **limits}]),
        "intertie_members": pd.DataFrame({"intertie": assumed.INTERTIE, "resource": list(assumed.INTERTIE_BIDS)}),
        "nomograms": pd.DataFrame([{"nomogram": assumed.NOMOGRAM, "max_mw": assumed.NOMOGRAM_MAX_MW}]),
        "nomogram_terms": pd.DataFrame(terms).assign(nomogram=assumed.NOMOGRAM),
        **standing_bidders(assumed.INTERTIE_BIDS),
    }
