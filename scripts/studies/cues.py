"""Find what steers the tips of real recordings, and write studies/cues.csv.

    python -m scripts.studies.cues [NAME ...] [--colonies DIR] [--out DIR]

Each recording's report is kept in a folder of its name under --out.
"""

import argparse
import time
from pathlib import Path

import brwfit
from brwfit.report.cues.page import table_rows
from scripts.fitting_tools import STUDIES, save_rows

_PODOSPORA = "Chassereau, Chapeland-Leclerc and Herbert 2025, doi:10.1016/j.bpj.2024.12.002"
RECORDINGS = {
    "podospora-lineages": ("podospora/*.tree.csv", _PODOSPORA),
    "podospora-masks": ("podospora/series.csv", _PODOSPORA),
    "trypanosomes": ("trypanosoma_series/series.csv", "Kuhn et al., doi:10.5281/zenodo.12701013"),
    "streptomyces": ("streptomyces/series.csv", "Sachs et al. 2019, doi:10.1186/s12859-019-3004-1"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(RECORDINGS)} (default: all)")
    parser.add_argument("--colonies", type=Path, default=Path("../shared/colonies"), metavar="DIR")
    parser.add_argument("--out", type=Path, default=Path("results/cues"), metavar="DIR")
    options = parser.parse_args()
    rows = []
    for name in options.names or RECORDINGS:
        pattern, credit = RECORDINGS[name]
        started = time.process_time()
        found = brwfit.cues(sorted(options.colonies.glob(pattern)), out=options.out / name)
        print(f"{name} ({time.process_time() - started:.1f} CPU seconds)", *found.findings, sep="\n  ", flush=True)
        for row in table_rows(found.steering, []):
            del row["colony"], row["error"]
            rows.append({"recording": name, **row, "doubtful": found.doubtful, "credit": credit})
    save_rows(STUDIES / "cues.csv", rows)


if __name__ == "__main__":
    main()
