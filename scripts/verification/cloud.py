"""The error of the cloud rule's raster: its colonies' statistics over those of the exact rule, with 95% intervals.

python -m scripts.verification.cloud
"""

import numpy as np
from scipy.spatial import cKDTree

import brwfit

RUNS = 200


def statistics(params: brwfit.Params, seed: int) -> list[float]:
    colony = brwfit.simulate(params, seed)
    tips = colony.xy[colony.tips]
    tree = cKDTree(tips)
    return [np.hypot(*tips.T).mean(), tree.query(tips, 2)[0][:, 1].mean(), tree.count_neighbors(tree, 0.1) - len(tips)]


def main() -> None:
    print("| model | generations | mean radius | nearest neighbour | pairs within 0.1 |\n|---|---|---|---|---|")
    for name, generations in (("equal", 10), ("equal", 13), ("cloud", 10), ("cloud", 13)):
        both = [brwfit.preset(name).updated({"generations": generations, "cloud_exact": on}) for on in (False, True)]
        raster, exact = (np.array([statistics(params, seed) for seed in range(RUNS)]) for params in both)
        errors = 1.96 * np.hypot(*(rows.std(axis=0) / rows.mean(axis=0) for rows in (raster, exact))) / np.sqrt(RUNS)
        ratios = raster.mean(axis=0) / exact.mean(axis=0)
        print(f"| `{name}` | {generations} |", *(f"{r:.3f} ± {e:.3f} |" for r, e in zip(ratios, errors, strict=True)))


if __name__ == "__main__":
    main()
