"""The paper's findings as numbers, with 95% intervals of the mean.

    python -m scripts.studies.findings

Settings come from studies/findings.toml, and results go to studies/findings.csv.
"""

import numpy as np
from scipy.spatial import cKDTree

import brwfit
from brwfit.common.files import read_toml
from brwfit.model.walk.spatial.clusters import cluster_labels
from scripts.fitting_tools import STUDIES, mean_and_interval, parser_for, save_rows

MIXES = ("equal", "favor_density", "favor_cloud", "favor_cluster")
CLUSTER_RADII = {
    "0.012 (2t+1)/(t+1)": {"function": "saturating", "scale": 0.012},
    "t/10": {"function": "linear"},
    "0.9^t": {"function": "geometric"},
    "exp(−t/5)": {"function": "exponential", "tau": 5},
    "exp(−t)": {"function": "exponential"},
    "(3 − ln(t+2))/2": {"function": "log_falling"},
    "ln(t)/2": {"function": "log_rising"},
    "√t/2": {"function": "sqrt"},
}
LINEAGE_GENERATION = 3
SECTORS = 36


def labels_at(colony: brwfit.Colony, t: int) -> np.ndarray:
    return cluster_labels(colony.xy[colony.generation == t] @ [1, 1j], colony.params.cluster_radius.at(t))


def cluster_counts(colony: brwfit.Colony) -> list[int]:
    return [labels_at(colony, t).max() + 1 for t in range(colony.params.generations + 1)]


def shape_of(colony: brwfit.Colony) -> dict[str, float]:
    """Mixing is 0 where each tip's 10 nearest share its generation-3 ancestor, and 1 where they are a random draw.

    Protrusion is the standard deviation over the mean of the farthest reach in each 10° about the tips' centroid.
    """
    xy, lineage = colony.xy[colony.tips], colony.tips
    for _ in range(colony.params.generations - LINEAGE_GENERATION):
        lineage = colony.parent[lineage]
    strangers = (lineage[cKDTree(xy).query(xy, 11)[1][:, 1:]] != lineage[:, None]).mean()
    z, reach = (xy - xy.mean(axis=0)) @ [1, 1j], np.zeros(SECTORS)
    np.maximum.at(reach, (np.angle(z) / (2 * np.pi) % 1 * SECTORS).astype(int) % SECTORS, np.abs(z))
    mixing = strangers / (1 - 2.0**-LINEAGE_GENERATION)
    return {"mixing": mixing, "protrusion": reach.std() / reach.mean(), "reach": reach.mean()}


def clustering_of(colony: brwfit.Colony) -> dict[str, float]:
    sizes = np.bincount(labels_at(colony, colony.params.generations))
    shares = {"share_alone": (sizes == 1).sum() / sizes.sum(), "share_in_largest": sizes.max() / sizes.sum()}
    return {"clusters": len(sizes), **shares}


def summarised(label: str, params: brwfit.Params, runs: int, statistics) -> list[dict]:
    found = [statistics(brwfit.simulate(params, seed)) for seed in range(runs)]
    common = {"model": label, "generations": params.generations, "runs": runs}
    return [common | {"statistic": name} | mean_and_interval([row[name] for row in found]) for name in found[0]]


def main() -> None:
    parser_for(__doc__).parse_args()
    study, rows = read_toml(STUDIES / "findings.toml", 1), []
    for name in (*MIXES, "random", "density", "cloud"):
        rows += summarised(name, brwfit.preset(name), study["mixes"]["runs"], shape_of)
    for label, radius in CLUSTER_RADII.items():
        for generations in study["clusters"]["generations"]:
            params = brwfit.preset("cluster").updated({"cluster_radius": radius, "generations": generations})
            rows += summarised(f"cluster, f = {label}", params, study["clusters"]["runs"], clustering_of)
    save_rows(STUDIES / "findings.csv", rows)


if __name__ == "__main__":
    main()
