"""Tell each resource's kind from its bids over all days, and name it."""

import datetime as dt
from collections.abc import Mapping

import pandas as pd

from dayahead.tasks.importers.imported import mention
from dayahead.tasks.importers.oasis import assumed
from dayahead.tasks.importers.oasis.bid_files import ENERGY
from dayahead.tasks.importers.oasis.reserves import ANCILLARY

IDENTITY = ["resource", "owner", "type"]


def identify(days: Mapping[dt.date, pd.DataFrame]) -> pd.DataFrame:
    """A row for each resource under each of its owners, with its `name` in the case and its `kind`."""
    traits = pd.concat(map(_traits, days.values())).groupby(IDENTITY).max().reset_index()
    is_generator, is_intertie = traits["type"] == "GENERATOR", traits["type"] == "INTERTIE"
    kind = pd.Series("load", traits.index).case_when(
        [
            (is_generator & traits["charges"], "storage"),
            (is_generator, "generator"),
            (is_intertie & traits["falls"] & ~traits["rises"], "export"),
            (is_intertie, "import"),
            (traits["sells_reserve"], "participating_load"),
        ]
    )
    name = traits["resource"].mask(
        traits.duplicated("resource", keep=False), traits["resource"] + "-" + traits["owner"]
    )
    name = name.mask(name.duplicated(keep=False), name + "-" + kind)
    return traits.assign(name=name, kind=kind)


def _traits(rows: pd.DataFrame) -> pd.DataFrame:
    energy_mw = rows["mw"].fillna(rows["self_mw"]).where(rows["product"] == ENERGY)
    points = rows[(rows["product"] == ENERGY) & rows["mw"].notna()]
    rise = points.groupby([*IDENTITY, "hour"])["price"].diff().reindex(rows.index)
    traits = rows[IDENTITY].assign(
        charges=energy_mw < 0,
        rises=rise > 0,
        falls=rise < 0,
        sells_reserve=rows["product"].isin(ANCILLARY),
        most_mw=energy_mw.abs(),
    )
    return traits.groupby(IDENTITY).max().reset_index()


def resource_table(resources: pd.DataFrame) -> pd.DataFrame:
    capacity_mwh = (assumed.STORAGE_HOURS * resources["most_mw"]).where(resources["kind"] == "storage")
    return (
        resources[["name", "kind", "owner"]]
        .rename(columns={"name": "resource"})
        .assign(
            max_soc_mwh=capacity_mwh,
            initial_soc_mwh=assumed.STORAGE_CHARGE_SHARE * capacity_mwh,
            final_soc_mwh=assumed.STORAGE_CHARGE_SHARE * capacity_mwh,
            efficiency=capacity_mwh.where(capacity_mwh.isna(), assumed.STORAGE_EFFICIENCY),
        )
    )


def kind_assumptions(resources: pd.DataFrame) -> list[str]:
    def names(which: "pd.Series[bool]") -> "pd.Series[str]":
        return resources.loc[which, "name"]

    imports = resources["kind"] == "import"
    storage = (
        f"Generators that bid negative MW are storage of {assumed.STORAGE_HOURS} hours and an efficiency of "
        f"{assumed.STORAGE_EFFICIENCY}, {assumed.STORAGE_CHARGE_SHARE:.0%} full at the start and at each midnight"
    )
    level = (
        "Interties whose bids have no slope, or that only self-schedule, are taken as imports, though some may export"
    )
    return [
        *mention(storage, names(resources["kind"] == "storage")),
        *mention("Interties whose prices fall as MW rise are exports", names(resources["kind"] == "export")),
        *mention(level, names(imports & ~resources["rises"])),
        *mention(
            "Interties with both rising and falling bids are taken as imports", names(imports & resources["falls"])
        ),
        *mention(
            "A resource that changes its owner is one resource for each, named RESOURCE-OWNER",
            names(resources["name"] != resources["resource"]),
        ),
    ]
