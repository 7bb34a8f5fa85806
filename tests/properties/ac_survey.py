"""Compare a range of seeded AC cases with the nonlinear oracle, and print the outcome by family.

From the folder tests: `python -m properties.ac_survey 1000:1200`. The range 1001:1200:4 has one family alone.
"""

import argparse

import pandas as pd
from properties.ac_cases import ac_case, family_of
from properties.ac_comparison import compare


def worst(seeds):
    return f"{seeds['price_error'].max():.2f} ({seeds['price_error'].idxmax()})" if len(seeds) else ""


def totals(seeds):
    return {
        "seeds": len(seeds),
        "converged": seeds["converged"].sum(),
        "DC fallback": seeds["dc_fallback"].sum(),
        "no fault": (seeds["faults"].map(len) == 0).sum(),
        "local optimum only": seeds["above_best"].sum(),
        "median iterations": f"{seeds['iterations'].median():g}",
        "most iterations": seeds["iterations"].max(),
        "median price error, $/MWh": f"{seeds['price_error'].median():.2f}",
        "worst price error (its seed)": worst(seeds),
        "the same, where both runs have one penalty": worst(seeds[~seeds["two_penalties"]]),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", type=lambda text: range(*map(int, text.split(":"))), help="FIRST:END[:STEP]")
    rows = {}
    for seed in parser.parse_args().seeds:
        found = compare(ac_case(seed))
        rows[seed] = {"family": family_of(seed), **vars(found)}
        errors = f"price error {found.price_error:.2f} $/MWh, cost error {found.cost_error:.2f} $"
        heading = f"{seed} {family_of(seed)}: {found.iterations} iterations, {errors}"
        print(heading, *found.faults, sep="\n    ", flush=True)
    seeds = pd.DataFrame.from_dict(rows, orient="index")
    columns = {family: totals(own) for family, own in seeds.groupby("family", sort=False)}
    print(pd.DataFrame({**columns, "all": totals(seeds)}).to_string())
    return int(seeds["faults"].map(len).any())


if __name__ == "__main__":
    raise SystemExit(main())
