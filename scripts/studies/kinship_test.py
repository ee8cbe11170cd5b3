"""Do related tips resemble each other more than their place, age and crowding explain?

1. Each trait is turned into normal scores, and what a regression on the tip's surroundings explains is removed.
2. The resemblance of two tips is the product of their residuals, whose mean over pairs is a correlation.
3. A regression on unrelated pairs says what resemblance to expect of two tips that lie so far apart in space, in
   time and in heading. That takes up what an unseen environment does to both. Relatives are set against it, as in
   Haseman–Elston regression.
4. The standard error is clustered by regions of the colony, since nearby pairs are not independent.

studies/README.md has the test's level and power on synthetic trees.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse, special, stats
from scipy.sparse.linalg import cg
from scipy.spatial import KDTree
from statsmodels.stats.multitest import multipletests

from brwfit.common.arrays import Array, Mask
from brwfit.common.errors import InputError
from brwfit.model.lineage import Lineage
from brwfit.observables.tree.branches import branches_of
from brwfit.observables.tree.settings import GrowthSettings
from scripts.studies.kinship_tips import TRAITS, Tips, as_points, tips_of

LEVEL = 0.05  # The chance of any false finding among all traits and relations.
# The excess that a strong environment of short range leaves in synthetic trees with no inheritance.
BIAS_ALLOWANCE = 0.025
UNRELATED_BEYOND = 4  # Steps along the family tree. Cousins are 4 apart.
# Upper edges of the strata: finest at close range, where the environment's correlation falls fastest.
DISTANCE_EDGES = np.array([1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16])  # Direction lengths.
AGE_GAP_EDGES = np.array([0.55, 1.2, 2.4, 4.8, 9.6, np.inf])  # Split windows.
HEADING_EDGES = np.radians([60, 120, np.inf])
FIELD_RANGES = (2.0, 4.0, 8.0)  # Direction lengths: the widths of the kernels that give two tracks' overlap.
REGIONS_A_SIDE = 4  # Errors are clustered in 4 × 4 regions with equally many tips.
FEWEST_TIPS = 40  # Of one kind, for the regression's 16 terms.
FEWEST_NEIGHBOURS = 5  # Unrelated tips in range, without which a tip has no baseline.
FEWEST_PAIRS = 20  # Of relatives that have an unrelated pair to be compared with.

_STRATA_SHAPE = (len(DISTANCE_EDGES), len(AGE_GAP_EDGES), len(HEADING_EDGES), 3)  # Last: 0 to 2 side branches.
_RIDGE = 1e-3
_SOLVER_TOLERANCE = 1e-4  # An excess is then within 0.001 of the exact solution's.
_STRATA = int(np.prod(_STRATA_SHAPE))
_REGIONS = REGIONS_A_SIDE**2


@dataclass(frozen=True)
class Resemblance:
    """One trait and relation in one colony. The figures are NaN where there are too few pairs.

    Attributes
    ----------
    pairs : int
        Pairs of relatives that had unrelated pairs to be compared with.
    related, unrelated : float
        The correlation of the residuals in those pairs, and that expected if they were unrelated.
    standard_error : float
        Of `excess`.
    """

    pairs: int
    related: float = np.nan
    unrelated: float = np.nan
    standard_error: float = np.nan

    @property
    def excess(self) -> float:
        return self.related - self.unrelated


@dataclass(frozen=True)
class Kinship:
    """One trait and relation over replicate colonies.

    Attributes
    ----------
    colonies : tuple of Resemblance
    excess, low, high : float
        The colonies' mean excess correlation, and its 95% interval, which holds for these colonies.
    p_value, adjusted_p_value : float
        One-sided, for an excess above `BIAS_ALLOWANCE`; and after Holm's adjustment for all traits and relations.
    """

    trait: str
    relation: str
    colonies: tuple[Resemblance, ...]
    excess: float
    low: float
    high: float
    p_value: float
    adjusted_p_value: float

    @property
    def found(self) -> bool:
        """Whether the excess is significant after adjustment, and positive in every colony."""
        return self.adjusted_p_value < LEVEL and all(colony.excess > 0 for colony in self.colonies)


def kinship(lineages: Sequence[Lineage], settings: GrowthSettings | None = None) -> list[Kinship]:
    """Test each trait of a tip for resemblance to its parent, its sibling and its cousins.

    Parameters
    ----------
    lineages : sequence of Lineage
        Replicate colonies, with times, and some hundreds of splits each.
    settings : GrowthSettings, optional
        What is unset is derived from each colony. The direction length and the split window set every scale.

    Returns
    -------
    list of Kinship
        One for each trait and relation. Its figures are NaN if any colony has too few pairs.
    """
    if not lineages or any(lineage.time is None for lineage in lineages):
        raise InputError("kinship needs lineages with times; give files with the columns node,parent,x_um,y_um,time_h")
    colonies = [resemblances(tips_of(branches_of(lineage, settings))) for lineage in lineages]
    questions = list(colonies[0])
    excess = np.array([[colony[question].excess for colony in colonies] for question in questions]).mean(axis=1)
    variances = np.array([[colony[question].standard_error ** 2 for colony in colonies] for question in questions])
    error = np.sqrt(variances.sum(axis=1)) / len(colonies)
    # Welch and Satterthwaite's degrees of freedom.
    freedom = (_REGIONS - 1) * variances.sum(axis=1) ** 2 / (variances**2).sum(axis=1)
    margin = stats.t.ppf(0.975, freedom) * error
    p_values = stats.t.sf((excess - BIAS_ALLOWANCE) / error, freedom)
    # A NaN stays one, and counts as a test that failed.
    adjusted = np.where(np.isnan(p_values), np.nan, multipletests(np.nan_to_num(p_values, nan=1), method="holm")[1])
    figures = np.column_stack([excess, excess - margin, excess + margin, p_values, adjusted])
    return [
        Kinship(*question, tuple(colony[question] for colony in colonies), *row)
        for question, row in zip(questions, figures.tolist(), strict=True)
    ]


def resemblances(tips: Tips) -> dict[tuple[str, str], Resemblance]:
    """The resemblance for each trait and relation in one colony."""
    measured = np.flatnonzero(np.isfinite(tips.traits["branching"]))
    near = measured[KDTree(as_points(tips.site[measured])).query_pairs(DISTANCE_EDGES[-1], output_type="ndarray")]
    related, unrelated = relatives(tips, near)
    region = np.zeros(len(tips), int)
    region[measured] = _regions(tips.site[measured])
    found = {}
    for trait in TRAITS:
        baseline = _Baseline(tips, trait, unrelated)
        for relation, pairs in related.items():
            found[trait, relation] = baseline.compare(pairs, region, is_ordered=relation == "parent")
    return found


def relatives(tips: Tips, pairs: Array) -> tuple[dict[str, Array], Array]:
    """Sort `pairs`, of shape (n, 2), into those of each relation, a parent before its child, and the unrelated."""
    parent = np.append(tips.parent, -1)  # So that the parent of −1 is −1.
    first, second = [pairs[:, 0].copy()], [pairs[:, 1].copy()]
    for _ in range(UNRELATED_BEYOND):
        first.append(parent[first[-1]])
        second.append(parent[second[-1]])

    def meet(up_first: int, up_second: int) -> Mask:
        """Whether these many generations above the first and the second tip lies the same ancestor."""
        return (first[up_first] == second[up_second]) & (first[up_first] >= 0)

    steps = range(UNRELATED_BEYOND + 1)
    is_related = np.any([meet(i, j) for i in steps for j in steps if i + j <= UNRELATED_BEYOND], axis=0)
    from_splits = ~(tips.is_side[first[0]] | tips.is_side[second[0]])
    parents_from_splits = ~(tips.is_side[first[1]] | tips.is_side[second[1]])
    with_child = np.concatenate([pairs[meet(0, 1)], pairs[meet(1, 0), ::-1]])
    related = {
        # A tip that carries on its parent's branch is the same traced line, with the same errors of timing.
        "parent": with_child[~tips.continues[with_child[:, 1]]],
        "sibling": pairs[meet(1, 1) & from_splits],
        "cousin": pairs[meet(2, 2) & ~meet(1, 1) & from_splits & parents_from_splits],
    }
    return related, pairs[~is_related]


def _surroundings(tips: Tips) -> Array:
    """The regression's terms.

    Which sibling carries on the branch is not among them. It is the one that arrives first, and to adjust for that
    would make the faster and the slower of two unrelated speeds look correlated.
    """
    distance = np.abs(tips.site)
    off_radial = np.angle(tips.heading * tips.site.conj())
    place_and_age = [tips.birth, tips.birth**2, distance, distance**2, distance * tips.birth]
    direction = [np.cos(off_radial), np.sin(off_radial)]
    # The two tips of a split leave it as mirror images, and may go on bending as such.
    departure = [tips.birth_angle, np.sign(tips.birth_angle), np.abs(tips.birth_angle)]
    crowding = [tips.crowding, tips.crowding[:, -1] ** 2, tips.crowding_on_left]
    return np.column_stack([np.ones(len(tips)), *place_and_age, *direction, *departure, *crowding])


def _residuals(tips: Tips, trait: Array) -> Array:
    """What the surroundings leave unexplained, with variance 1 among splits and among side branches."""
    terms = _surroundings(tips)
    residuals = np.full(len(tips), np.nan)
    for kind in (tips.is_side, ~tips.is_side):
        rows = np.flatnonzero(kind & np.isfinite(trait))
        if len(rows) < FEWEST_TIPS or np.ptp(trait[rows]) == 0:
            continue
        scores = special.ndtri((stats.rankdata(trait[rows]) - 0.5) / len(rows))
        unexplained = scores - terms[rows] @ np.linalg.lstsq(terms[rows], scores)[0]
        residuals[rows] = unexplained / unexplained.std()
    return residuals


def _regions(sites: Array) -> Array:
    """Number the regions: strips with equally many sites, each cut across in the same way."""

    def equal_groups(values: Array) -> Array:
        return np.argsort(np.argsort(values)) * REGIONS_A_SIDE // max(len(values), 1)

    strips = equal_groups(sites.real)
    regions = strips * REGIONS_A_SIDE
    for strip in range(REGIONS_A_SIDE):
        regions[strips == strip] += equal_groups(sites.imag[strips == strip])
    return regions


def _strata(tips: Tips, pairs: Array) -> Array:
    first, second = pairs.T
    distance = np.searchsorted(DISTANCE_EDGES, np.abs(tips.site[first] - tips.site[second]))
    age_gap = np.searchsorted(AGE_GAP_EDGES, np.abs(tips.birth[first] - tips.birth[second]))
    heading = np.searchsorted(HEADING_EDGES, np.abs(np.angle(tips.heading[first] * tips.heading[second].conj())))
    side_branches = tips.is_side[first].astype(int) + tips.is_side[second]
    return np.ravel_multi_index((distance, age_gap, heading, side_branches), _STRATA_SHAPE, mode="clip")


def _design(tips: Tips, trait: str, pairs: Array) -> sparse.csr_array:
    """A row for each pair, with columns for the tips, the strata, and the tracks' overlaps at each gap in age."""
    strata = _strata(tips, pairs)
    age_gap = np.unravel_index(strata, _STRATA_SHAPE)[1]
    track = tips.tracks[trait].astype(np.complex64)
    squares = np.abs(track[pairs[:, 0], :, None] - track[pairs[:, 1], None, :]) ** 2
    overlaps = [np.exp(squares / (-2 * reach**2)).mean(axis=(1, 2)) for reach in FIELD_RANGES]
    overlap_columns = len(tips) + _STRATA + len(FIELD_RANGES) * age_gap[:, None] + np.arange(len(FIELD_RANGES))
    columns = np.column_stack([pairs, len(tips) + strata, overlap_columns])
    values = np.column_stack([np.ones((len(pairs), 3)), *overlaps])
    row_starts = columns.shape[1] * np.arange(len(pairs) + 1)
    shape = (len(pairs), len(tips) + _STRATA + len(FIELD_RANGES) * len(AGE_GAP_EDGES))
    return sparse.csr_array((values.ravel(), columns.ravel(), row_starts), shape=shape)


class _Baseline:
    """The resemblance that two tips would have if they were unrelated.

    It is a least-squares fit to the unrelated pairs, with terms for the stratum, for the overlap of the two tracks,
    and for each of the two tips. Those last make the comparison local, which matters because relatives
    abound at the colony's rim, and unrelated neighbours in its middle.
    """

    def __init__(self, tips: Tips, trait: str, unrelated: Array) -> None:
        self.tips, self.trait = tips, trait
        self.residuals = residuals = _residuals(tips, tips.traits[trait])
        self.pairs = unrelated[np.isfinite(self._products(unrelated))]
        self.design = _design(tips, trait, self.pairs)
        self.normal_matrix = (self.design.T @ self.design).tocsr()
        self.counts = self.normal_matrix.diagonal()  # Unrelated pairs of each tip, and then of each stratum.
        products = self._products(self.pairs)
        self.coefficients = self._solve(self.design.T @ products)
        self.misfit = products - self.design @ self.coefficients
        neighbours = np.bincount(self.pairs.ravel(), residuals[self.pairs[:, ::-1]].ravel(), len(tips))
        self.above_neighbours = residuals - neighbours / np.maximum(self.counts[: len(tips)], 1)

    def _products(self, pairs: Array) -> Array:
        return self.residuals[pairs[:, 0]] * self.residuals[pairs[:, 1]]

    def _solve(self, right_side: Array) -> Array:
        # The ridge settles a constant that the tips' and the strata's terms could trade.
        ridge = _RIDGE * sparse.eye_array(len(self.counts))
        preconditioner = sparse.diags_array(1 / (self.counts + _RIDGE))
        return cg(self.normal_matrix + ridge, right_side, rtol=_SOLVER_TOLERANCE, M=preconditioner)[0]

    def compare(self, pairs: Array, region: Array, is_ordered: bool) -> Resemblance:
        """Set pairs of relatives against the baseline. `is_ordered` says that a pair's two tips differ in role."""
        strata = _strata(self.tips, pairs)
        controls = self.counts[len(self.tips) + strata]
        usable = (controls > 0) & (self.counts[pairs] >= FEWEST_NEIGHBOURS).all(axis=1)
        pairs, strata, controls = pairs[usable], strata[usable], controls[usable]
        if len(pairs) < FEWEST_PAIRS:
            return Resemblance(len(pairs))
        # A stratum counts by the precision of its comparison.
        weights = controls / (controls + np.bincount(strata)[strata])
        weights /= weights.sum()

        # Relatives are a selection (a parent is a tip that branched), so the product of their means is no resemblance.
        means = weights @ self.above_neighbours[pairs]
        selection = means.prod() if is_ordered else means.mean() ** 2
        design = _design(self.tips, self.trait, pairs)
        observed = self._products(pairs) - selection
        expected = design @ self.coefficients
        excess = weights @ (observed - expected)

        # The excess is a weighted sum over all pairs, so each region's share of its error can be added up.
        control_weights = self.design @ self._solve(design.T @ weights)
        shares = np.bincount(region[pairs[:, 0]], weights * (observed - expected - excess), _REGIONS)
        shares -= np.bincount(region[self.pairs[:, 0]], control_weights * self.misfit, _REGIONS)
        error = _REGIONS * np.sqrt(shares.var() / (_REGIONS - 1))
        return Resemblance(len(pairs), float(weights @ observed), float(weights @ expected), float(error))
