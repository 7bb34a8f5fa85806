"""The order of a RAW file's sections, and of the items in its records, by version. Items have PSS/E's names."""

from functools import cache

VERSIONS = range(29, 36)
RATINGS = "RATE1 RATE2 RATE3"
TWELVE_RATINGS = RATINGS + 9 * " -"

# Each layout holds from its version on. It stops at the last item that is read, and has - for one that is not.
LAYOUTS = {
    "header": {29: "IC SBASE REV"},
    "bus": {29: "I - BASKV IDE GL BL AREA ZONE VM VA", 31: "I - BASKV IDE AREA ZONE OWNER VM VA"},
    "load": {29: "I ID STAT - - PL QL IP IQ YP YQ", 34: "I ID STAT - - PL QL IP IQ YP YQ - - - DGENP DGENQ DGENM"},
    "fixed shunt": {31: "I ID STAT GL BL"},
    "generator": {
        29: "I ID PG QG QT QB VS IREG - - - - - - STAT - PT PB",
        35: "I ID PG QG QT QB VS IREG - - - - - - - STAT - PT PB",
    },
    "branch": {
        29: f"I J CKT R X B {RATINGS} GI BI GJ BJ STAT",
        34: f"I J CKT R X B - {TWELVE_RATINGS} GI BI GJ BJ STAT",
    },
    "switching device": {34: f"I J CKT X {TWELVE_RATINGS} STAT"},
    "transformer": {
        29: "I J K CKT CW CZ CM MAG1 MAG2 - - STAT",
        34: f"I J K CKT CW CZ CM MAG1 MAG2 - - STAT{9 * ' -'} ZCOD",
    },
    "transformer impedance": {29: "R1-2 X1-2 SBASE1-2 R2-3 X2-3 SBASE2-3 R3-1 X3-1 SBASE3-1 VMSTAR ANSTAR"},
    "winding": {
        29: f"WINDV NOMV ANG {RATINGS} - - - - - - - TAB",
        34: f"WINDV NOMV ANG {TWELVE_RATINGS} - - - - - - - TAB",
        35: f"WINDV NOMV ANG {TWELVE_RATINGS} - - - - - - - - TAB",
    },
    "two-terminal DC": {29: "NAME MDC - SETVL VSCHD"},
    "VSC": {29: "NAME MDC"},
    "converter": {29: "I"},
    "VSC converter": {29: "I TYPE - DCSET - - - - SMAX"},
    "impedance correction": {29: "I"},
    "multi-terminal DC": {29: "NAME NCONV NDCBS NDCLN MDC"},
    "FACTS": {29: "NAME I J MODE - - VSET SHMX - - - - - LINX - - SET1 SET2 - REMOT"},
    "switched shunt": {
        29: "I - - - - - BINIT",
        30: "I - - - - - - BINIT",
        32: "I - - STAT - - - - - BINIT",
        35: "I ID - - STAT - - - - - - BINIT",
    },
    "GNE": {32: "NAME - NTERM"},
    "induction machine": {33: "I ID STAT - - - - - - - - - - PSET"},
}

# Each section in turn, with its versions and the words by which the comments of a file know it.
SECTIONS = (
    ("system-wide", range(34, 36), "SYSTEM.WIDE"),
    ("bus", VERSIONS, "BUS DATA"),
    ("load", VERSIONS, "LOAD"),
    ("fixed shunt", range(31, 36), "FIXED"),
    ("generator", VERSIONS, "GENERATOR"),
    ("branch", VERSIONS, "BRANCH"),
    ("switching device", range(34, 36), "(SYSTEM )?SWITCHING"),
    ("transformer", VERSIONS, "TRANSFORMER DATA"),
    ("area", VERSIONS, "AREA"),
    ("two-terminal DC", VERSIONS, "TWO.TERMINAL"),
    ("VSC", VERSIONS, "VSC|VOLTAGE SOURCE"),
    ("switched shunt", range(29, 31), "SWITCHED"),
    ("impedance correction", VERSIONS, "(TRANSFORMER )?IMPEDANCE"),
    ("multi-terminal DC", VERSIONS, "MULTI.TERMINAL"),
    ("multi-section line", VERSIONS, "MULTI.SECTION"),
    ("zone", VERSIONS, "ZONE"),
    ("inter-area transfer", VERSIONS, "INTER.?AREA"),
    ("owner", VERSIONS, "OWNER"),
    ("FACTS", VERSIONS, "FACTS"),
    ("switched shunt", range(31, 36), "SWITCHED"),
    ("GNE", range(32, 36), "GNE"),
    ("induction machine", range(33, 36), "INDUCTION"),
)
OPTIONAL_SECTIONS = ("GNE", "induction machine")  # many writers stop before these


@cache
def positions(kind: str, version: int) -> dict[str, int]:
    layouts = [names for since, names in LAYOUTS.get(kind, {}).items() if since <= version]
    return {name: position for position, name in enumerate(layouts[-1].split())} if layouts else {}
