"""The importer of each format that `dayahead import` takes."""

from collections.abc import Callable

from dayahead.tasks.importers import matpower, oasis_bids, pglib_uc, psse, rts_gmlc, ucjl
from dayahead.tasks.importers.imported import Imported

IMPORTERS: dict[str, Callable[[str], Imported]] = {
    "rts-gmlc": rts_gmlc.import_case,
    "pglib-uc": pglib_uc.import_case,
    "ucjl": ucjl.import_case,
    "matpower": matpower.import_case,
    "psse": psse.import_case,
    "oasis-bids": oasis_bids.import_case,
}
