"""How well forecasts do against plain extrapolation, and how often their bands hold the truth.

    python -m scripts.verification.forecasts OUT [NAME ...] [--colonies COLONIES] [--seed S] [--until HOURS]

A NAME is a synthetic rule set of independent_colonies.py, or podospora or trypanosoma_series, which need COLONIES.
Each fit has default settings, and its study is kept in OUT. A row for each is added to OUT/forecasts.csv. Errors are
medians over the colonies, and Brier scores are means.
"""

import argparse
from pathlib import Path
from statistics import fmean

import pandas as pd

import brwfit
from brwfit.inference.forecast import Forecast
from scripts.verification.growth import KINDS, PODOSPORA_HOURS, add_rows, synthetic
from scripts.verification.independent_colonies import RULE_SETS

FITTED_SHARE = 2 / 3  # Of a synthetic colony's time.
FRAMES = 8
REAL_HOURS = {"podospora": (10.5, PODOSPORA_HOURS), "trypanosoma_series": (24, 48)}  # Fitted and forecast up to.


def scores(forecast: Forecast) -> pd.DataFrame:
    assert forecast.map is not None
    row = {"from_h": forecast.fitted_until, "to_h": forecast.time, "colonies": len(forecast.length.observed)}
    for name, size in {"length": forecast.length, "tips": forecast.tips}.items():
        row |= {f"{name}_{method}": size.error(method) for method in ("predicted", "exponential", "linear")}
        row[f"{name}_inside"] = size.inside
        row[f"{name}_band_ratio"] = fmean(high / low for low, high in zip(size.low, size.high, strict=True))
    row |= {"brier": fmean(forecast.map.brier), "widening_brier": fmean(forecast.map.widening_brier)}
    return pd.DataFrame([row]).round(3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("out", type=Path)
    parser.add_argument("names", nargs="*", metavar="NAME", default=list(RULE_SETS))
    parser.add_argument("--colonies", type=Path)
    parser.add_argument("--seed", type=int, default=0, help="of the synthetic colonies and of the search")
    parser.add_argument("--replicates", type=int, default=4)
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument("--until", type=float, help="hours that the fit sees, in place of the usual ones")
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    if not options.colonies and set(options.names) & set(REAL_HOURS):
        parser.error("real colonies need --colonies")
    options.out.mkdir(parents=True, exist_ok=True)
    for name in options.names:
        if name in REAL_HOURS:
            folder, title, (until, end) = options.colonies / name, name, REAL_HOURS[name]
            table, lineages = folder / "series.csv", sorted(folder.glob("*.tree.csv"))
        else:
            title, end = f"synthetic {name}", None
            until = FITTED_SHARE * RULE_SETS[name].duration
            table, lineages = synthetic(name, options.out, options.seed, options.replicates, FRAMES)
        until = options.until or until
        for kind in options.kinds:
            if targets := table if kind == "frames" else lineages:
                out = options.out / f"{name}-{kind}-{options.seed}-until-{until:g}"
                fit = brwfit.fit(targets, until=until, forecast=end, seed=options.seed, out=out, jobs=options.jobs)
                forecast = fit.results[fit.model].forecast
                assert forecast is not None
                add_rows(options.out / "forecasts.csv", scores(forecast), target=title, source=kind, seed=options.seed)


if __name__ == "__main__":
    main()
