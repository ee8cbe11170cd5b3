"""Heading rules. Each proposes a vector for every choice; its name is that of its weight in `Weights`."""

from collections.abc import Callable, Sequence

from brwfit.common.arrays import Array
from brwfit.model.params import Weights
from brwfit.model.walk.generation import Choice, Generation
from brwfit.model.walk.rules import cloud, crowd, kin, solitary

Rule = Callable[[Generation, Choice], Array]
Weighted = tuple[Rule, float]

RULES: dict[str, Rule] = {
    "random": solitary.random,
    "lattice": solitary.lattice,
    "bias": solitary.bias,
    "parent": solitary.parent,
    "outward": solitary.outward,
    "fixed_direction": solitary.fixed_direction,
    "density": crowd.density,
    "cluster": crowd.cluster,
    "avoid": crowd.avoid,
    "nutrient": crowd.nutrient,
    "lean": kin.lean,
    "kin": kin.kin,
    # Last, because it places the children as it goes and so needs the sum of the others.
    "cloud": cloud.cloud,
}


def weighted_rules(weights: Weights, added: Sequence[Weighted] = ()) -> list[Weighted]:
    """Return the rules in use, a user's `added` ones first, with weights that add up to 1."""
    built_in = [(rule, getattr(weights, name)) for name, rule in RULES.items()]
    used = [(rule, weight) for rule, weight in [*added, *built_in] if weight > 0]
    total = sum(weight for _, weight in used)
    return [(rule, weight / total) for rule, weight in used]
