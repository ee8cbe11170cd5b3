"""The growth rules, which say how a colony grew. Most are also events, which a search compares."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from brwfit.model.lineage import Lineage
from brwfit.observables.declare import DEGREES, RuleTraits, declared_on, observable
from brwfit.observables.scales import Scale, log, log_odds
from brwfit.observables.tree.branches import Branches, branches_of
from brwfit.observables.tree.estimators import LEAST_SAMPLE, TreeSample, known, mean
from brwfit.observables.tree.settings import TURN_CHORD, GrowthSettings

HANDFUL = 10  # With fewer branches, one that is traced wrongly can set a median.
SPEED = "{length}/{time}"
ANGLE_SCALE = log(2.0)
SHARE_SCALE = log_odds(0.03)
_LENGTH_SCALE = Scale("log", offset=1, per_length=True)  # The offset is one direction length.
_CURVATURE_SCALE = Scale(factor=math.radians(TURN_CHORD), per_length=True)  # It gives radians for each fixed chord.


def _having(reading: str, kind: str | None = None) -> Callable[[Branches], int]:
    """Return a count of the branches that have this reading, among all or among those of one kind."""

    def count(branches: Branches) -> int:
        values = getattr(branches, reading)
        return len(known(values[getattr(branches, f"is_{kind}")] if kind else values))

    return count


def _founders_with_a_speed(branches: Branches) -> int:
    return len(known(branches.speed[branches.fork < 0]))


def _long_enough_to_turn(branches: Branches) -> int:
    return len(np.unique(branches.branch_of_node[branches.turning.nodes]))


def _born_late(branches: Branches) -> int:
    begin, end = branches.last_third()
    return branches.count_at(end) - branches.count_at(begin)


@observable("rules", "{time}", on="tree", scale=log(), noise=(0.03,), rule=RuleTraits(_born_late))
def doubling_time(tree: TreeSample) -> float:
    """Time in which the number of branches doubles, over the last third of the record."""
    hours, doublings = tree.late_doublings()
    return hours / doublings if hours and doublings and tree.has_enough_forks else math.nan


@observable(
    "rules", SPEED, on="tree", scale=log(), noise=(0.03,), rule=RuleTraits(_having("speed", "split"), kind="split")
)
def tip_speed(tree: TreeSample) -> float:
    """Median length over lifetime of branches born by a split."""
    return tree.quantile(tree.speeds(tree.is_split), geometric=True)


@observable(
    "rules", SPEED, on="tree", scale=log(), noise=(0.03,), rule=RuleTraits(_having("speed", "side"), kind="side")
)
def side_speed(tree: TreeSample) -> float:
    """Median length over lifetime of side branches."""
    return tree.quantile(tree.speeds(tree.is_side), geometric=True)


@observable("rules", on="tree", scale=SHARE_SCALE, noise=(0.05,), rule=RuleTraits(_having("delay")))
def side_share(tree: TreeSample) -> float:
    """Share of new branches that are side branches."""
    is_new = tree.branches.is_split | tree.branches.is_side
    return mean(tree.branches.is_side[is_new]) if tree.has_enough_forks else math.nan


@observable(
    "rules",
    DEGREES,
    on="tree",
    scale=ANGLE_SCALE,
    noise=(0.03,),
    rule=RuleTraits(_having("angle", "split"), kind="split"),
)
def split_angle(tree: TreeSample) -> float:
    """Median angle between the two tips of a split."""
    return tree.quantile(tree.angles(tree.is_split))


@observable(
    "rules",
    DEGREES,
    on="tree",
    scale=ANGLE_SCALE,
    noise=(0.03,),
    rule=RuleTraits(_having("angle", "side"), kind="side"),
)
def side_angle(tree: TreeSample) -> float:
    """Median angle between a side branch and its mother's direction of growth."""
    return tree.quantile(tree.angles(tree.is_side))


@observable(
    "rules", "{time}", on="tree", scale=log(), noise=(0.03,), rule=RuleTraits(_having("delay", "side"), kind="side")
)
def side_delay(tree: TreeSample) -> float:
    """Median time from the tip's passing to a side branch's start."""
    return tree.quantile(tree.delays, geometric=True)


@observable("rules", SPEED, on="tree", scale=log(), noise=(0.03,), rule=RuleTraits(_founders_with_a_speed, main=False))
def founder_speed(tree: TreeSample) -> float:
    """Median length over lifetime of the branches that start at the spore or the inoculum."""
    return tree.quantile(tree.speeds(tree.is_founder), geometric=True)


@observable(
    "paths", "{length}", on="tree", scale=log(), fitted=False, rule=RuleTraits(_long_enough_to_turn, main=False)
)
def persistence_length(tree: TreeSample) -> float:
    """Length over which the correlation of a branch's direction falls by a factor e, between splits."""
    return tree.turning.persistence_length


# This is no rule. It is what a search compares in place of the persistence length, which a straight branch lacks.
@observable("paths", "rad²", on="tree", scale=log(0.003), noise=(0.2,))
def turning(tree: TreeSample) -> float:
    """Variance of the turn between neighbouring chords of a branch."""
    turns = tree.turning.turns
    return float(turns.var()) if len(turns) >= LEAST_SAMPLE else math.nan


@observable(
    "paths",
    "°/{length}",
    on="tree",
    scale=_CURVATURE_SCALE,
    noise=(0.025,),
    rule=RuleTraits(_long_enough_to_turn, main=False),
)
def curvature(tree: TreeSample) -> float:
    """Mean turn of a branch per unit of length; positive is anticlockwise."""
    return tree.turning.curvature


@observable("crowding", on="tree", scale=SHARE_SCALE, noise=(0.3,), rule=RuleTraits(len, main=False))
def stop_share(tree: TreeSample) -> float:
    """Share of branches that had stopped growing by the end."""
    return math.nan if tree.lineage.time is None else mean(tree.branches.stopped)


@observable("size", "{length}", on="tree", scale=_LENGTH_SCALE, noise=(0.25,), rule=RuleTraits(None, main=False))
def total_length(tree: TreeSample) -> float:
    """Length of all branches at the end."""
    return float(tree.branches.length.sum())


@observable("size", on="tree", scale=log(), fitted=False, rule=RuleTraits(None, main=False))
def tip_count(tree: TreeSample) -> float:
    """Number of tips at the end, growing or not: one for each branch."""
    return float(len(tree.branches))


GROWTH_RULES = {entry.name: entry for entry in declared_on("tree") if entry.rule}
MAIN_RULES = tuple(name for name, rule in GROWTH_RULES.items() if rule.main)


def growth_rules(lineage: Lineage, settings: GrowthSettings | None = None) -> dict[str, float]:
    """Read each of `GROWTH_RULES` directly, by name. It is NaN where the tree has no such branches, or no times.

    Examples
    --------
    >>> xy = np.array([[0, 0], [10, 0], [20, 0], [30, 0], [10, 10]])
    >>> rules = growth_rules(Lineage(xy, np.array([-1, 0, 1, 2, 1]), np.array([0, 1, 2, 3, 3])))
    >>> rules["side_angle"], rules["side_delay"], rules["split_angle"]
    (90.0, 2.0, nan)
    """
    tree = TreeSample(branches_of(lineage, settings))
    return {name: float(rule.measure(tree)) for name, rule in GROWTH_RULES.items()}


def branch_counts(lineage: Lineage, settings: GrowthSettings | None = None) -> dict[str, int]:
    """Count the branches on which each rule rests. Sizes, and rules that the tree lacks, are left out.

    Examples
    --------
    >>> xy = np.array([[0, 0], [10, 0], [20, 0], [30, 0], [10, 10]])
    >>> branch_counts(Lineage(xy, np.array([-1, 0, 1, 2, 1]), np.array([0, 1, 2, 3, 3])))["side_angle"]
    1
    """
    tree = TreeSample(branches_of(lineage, settings))
    seen = {name: entry.rule for name, entry in GROWTH_RULES.items() if not math.isnan(entry.measure(tree))}
    return {name: rule.count(tree.branches) for name, rule in seen.items() if rule and rule.count}


def handful_warning(counts: Mapping[str, int]) -> str:
    """Name the rules that rest on only a handful of branches, with their number. It is empty if there are none."""
    few = ", ".join(f"{name} on {count}" for name, count in counts.items() if count < HANDFUL)
    return f"some growth rules rest on only a handful of branches ({few}); measure more colonies" if few else ""


def handful_text(count: int | None) -> str:
    """Say on how many branches a rule rests, if they are only a handful."""
    if count is None or count >= HANDFUL:
        return ""
    return f"only {count} {'branch' if count == 1 else 'branches'}"
