"""Statistics of a colony's last generation, worked out with SciPy alone."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree


def components(xy, radius):
    pairs = cKDTree(xy).query_pairs(radius, output_type="ndarray")
    return connected_components(coo_array((np.ones(len(pairs)), pairs.T), (len(xy),) * 2), directed=False)


def tip_statistics(colony):
    t, tips = colony.params.generations, colony.tips
    z = colony.xy @ [1, 1j]
    step = z - z[colony.parent]
    last, angle, tree = step[tips], np.angle(step[tips]), cKDTree(colony.xy[tips])
    brood = colony.params.children
    return {
        "mean_radius": np.abs(z[tips]).mean(),
        "max_radius": np.abs(z[tips]).max(),
        "spread": z[tips].std(),
        "step_x": last.real.mean(),
        "step_y": last.imag.mean(),
        "turn_cos": (last * step[colony.parent[tips]].conj()).real.mean(),
        "sibling_cos": (last[::brood] * last[1::brood].conj()).real.mean(),
        "cos3": np.cos(3 * angle).mean(),
        "cos4": np.cos(4 * angle).mean(),
        "nearest": tree.query(tree.data, 2)[0][:, 1].mean(),
        "neighbours": tree.count_neighbors(tree, 1 + 1e-10) / len(tips),
        "clusters": components(tree.data, 0.012 * (2 * t + 1) / (t + 1))[0],
    }


def sample(grow, params, runs):
    """Each statistic's mean, standard deviation and count over the runs."""
    rows = [tip_statistics(grow(params, seed)) for seed in range(runs)]
    columns = {name: [row[name] for row in rows] for name in rows[0]}
    return {name: (np.mean(values), np.std(values, ddof=1), runs) for name, values in columns.items()}


def z_scores(ours, theirs):
    def z(one, other):
        return (one[0] - other[0]) / (np.sqrt(one[1] ** 2 / one[2] + other[1] ** 2 / other[2]) + 1e-9)

    return {name: round(float(z(ours[name], theirs[name])), 1) for name in ours}
