"""The branching random walks as models to fit, with or without rules of the user's."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, get_args

import numpy as np

from brwfit.common.errors import InputError, suggestion
from brwfit.common.settings import nest
from brwfit.model.body import body_of
from brwfit.model.colony import Colony
from brwfit.model.declare import Mechanism
from brwfit.model.interface import Grown, Model, Values
from brwfit.model.limits import MAX_NODES, TooManyNodes, expected_nodes
from brwfit.model.names import DEFAULT_TRIALS
from brwfit.model.observed import ObservedColony
from brwfit.model.own_rules import Rule
from brwfit.model.params import DECLARATIONS, FAMILIES, FIELDS, Params
from brwfit.model.presets import params_text
from brwfit.model.radius import RADIUS_FUNCTIONS
from brwfit.model.ranges import Parameter, Range
from brwfit.model.starts.growth import Readings, TimedSpace, doubling_space, extended
from brwfit.model.starts.shape import first_guess
from brwfit.model.walk.engine import Seed, grow
from brwfit.model.walk.history import History
from brwfit.model.walk.steady import steady_rates

# The labels of the variants by which `compare` tells the two meanings of genealogy apart.
GENEALOGY, PERSISTENCE = "without genealogy", "without persistence"
KINSHIP, COUSIN_RADII = "with kinship", "with cousin radii"
_WARM_UP_NODES = 2000  # The most nodes in the run that fills the cache of compiled code.
# With these values, a body uses all of its kernels.
_EVERY_PART_OF_A_BODY = dict.fromkeys(
    ("taper", "unevenness", "unevenness_length", "yielding", "core_growth", "core_lobing"), 0.1
)
_OF_KINSHIP = ("weights.kin", "weights.lean", "kin.radius", "kin.lean_angle")
# The range of a dish's radius for each walk, in steps.
_DISH_RADII = {"paper": Range(2, 40, log=True), "colony": DECLARATIONS["dish.radius"].in_family["optional"]}


@dataclass(frozen=True)
class Walk:
    """The `grow` function of a `WalkModel`, which runs the engine with the user's `rules` added.

    Its runs go on from the `observed` colony, if there is one.
    """

    rules: tuple[Rule, ...] = ()
    max_nodes: int = MAX_NODES
    observed: ObservedColony | None = None

    def __call__(self, values: Values, rng: np.random.Generator) -> Colony:
        # A colony keeps its seed, from which the unevenness of its strokes is drawn later.
        seed: Any = rng.bit_generator.seed_seq.entropy  # type: ignore[attr-defined]
        params = self.params(values)
        history = History.of(self.observed, params.units) if self.observed else None
        return grow(params, seed, self.max_nodes, [rule.weighted(values) for rule in self.rules], history)

    def params(self, values: Values) -> Params:
        """Return the engine's own parameters among `values`."""
        of_rules = {name for rule in self.rules for name in rule.ranges}
        return Params.from_dict(nest({name: value for name, value in values.items() if name not in of_rules}))


class WalkModel(Model):
    """A walk whose ranges are those that `model/params.py` declares for `base`, and those of `rules`."""

    grow: Walk

    def __init__(self, name: str, base: str, walk: Walk, ranges: Mapping[str, Any] | None = None) -> None:
        if ranges is None:
            ranges = {name: d.in_family[base] for name, d in DECLARATIONS.items() if base in d.in_family}
        own = {name: entry for rule in walk.rules for name, entry in rule.ranges.items()}
        super().__init__(name, walk, own, trials=DEFAULT_TRIALS[base])
        self.ranges = {**ranges, **own}
        self.base = base

    @property
    def parameters(self) -> dict[str, Parameter]:
        parameters = {name: _declared(name) for name in FIELDS}
        for rule in self.grow.rules:
            parameters |= {name: Parameter.of(entry) for name, entry in rule.ranges.items()}
            weight = {
                "meaning": f"Weight of the steering rule '{rule.name}'",
                "limits": (0, math.inf),
                "relative": True,
            }
            parameters[rule.weight_name] = replace(parameters[rule.weight_name], **weight)  # type: ignore[arg-type]
        return parameters

    @property
    def functions(self) -> list[Callable[..., Any]]:
        return [rule.steer for rule in self.grow.rules]

    @property
    def mechanisms(self) -> dict[str, dict[str, float]]:
        variants = {
            f"without {group}": {name: 0.0 for name, declared in DECLARATIONS.items() if declared.mechanism == group}
            for group in get_args(Mechanism)
        }
        variants[PERSISTENCE] = {"weights.parent": 0.0}
        return variants | {f"without {rule.name}": {rule.weight_name: 0.0} for rule in self.grow.rules}

    def additions(self, values: Values) -> dict[str, dict[str, Range | tuple[Any, ...]]]:
        params = self.grow.params(values)
        added: dict[str, dict[str, Range | tuple[Any, ...]]] = {}
        if not params.weights.kin and not params.weights.lean:
            added[KINSHIP] = {name: DECLARATIONS[name].in_family["optional"] for name in _OF_KINSHIP}
        if params.weights.cloud and not params.cloud_radius.uses_kinship:
            cousin_radii = tuple(name for name, function in RADIUS_FUNCTIONS.items() if function.uses_kinship)
            added[COUSIN_RADII] = {"cloud_radius.function": cousin_radii}
        return added

    def simulate(self, values: Values, seed: Seed = 0) -> Grown | None:
        """Grow one colony. A parameter that is left out takes its default, whether it has a range or choices."""
        usual = {name: FIELDS[name].default for name, entry in self.ranges.items() if isinstance(entry, tuple)}
        return super().simulate({**usual, **values}, seed)

    def within(self, max_nodes: int) -> "WalkModel":
        return WalkModel(self.name, self.base, replace(self.grow, max_nodes=max_nodes), self.ranges)

    def start(self, observed: Mapping[str, float]) -> dict[str, float]:
        return first_guess(observed) if self.base == "colony" else {}

    def in_dish(self, layout: Sequence[tuple[float, float]]) -> dict[str, Any]:
        """Return the ranges and values that put the walk in a dish with inocula at `layout`, in dish radii."""
        is_central = list(layout) == [(0, 0)]
        inocula = {} if is_central else {"dish.inocula": [list(place) for place in layout]}
        # A wall or a neighbour decides how far a branch gets, so its length does not show its speed.
        equally_fast = {"founders.speed_spread": 0.0} if self.base == "colony" else {}
        return {"dish.radius": _DISH_RADII[self.base], **inocula, **equally_fast}

    def for_timed(self, readings: Readings, colony_space: TimedSpace) -> TimedSpace:
        space = (
            colony_space if self.base == "colony" else doubling_space(readings, self._doubling_entries, colony_space)
        )
        own = {name: entry for rule in self.grow.rules for name, entry in rule.ranges.items()}
        free = {name: entry for name, entry in own.items() if isinstance(entry, Range)}
        fixed = {name: entry for name, entry in own.items() if name not in free}
        return replace(space, ranges=space.ranges | free, fixed=space.fixed | fixed)

    @property
    def _doubling_entries(self) -> dict[str, Any]:
        """The ranges and values that the paper's walk keeps for a timed target.

        Culling is left out, because the generations are read from the number of tips. Radius functions take defaults.
        """
        is_kept = {name: not name.startswith("culling.") and not name.endswith(".function") for name in self.ranges}
        return {name: entry for name, entry in self.ranges.items() if is_kept[name] or name not in FIELDS}

    def grown_until(self, values: Values, time: float) -> Values:
        return {**values, "generations": extended(self.grow.params(values), time).generations}

    def going_on_from(self, colony: ObservedColony) -> "WalkModel | None":
        if self.base != "colony":  # The paper's tips all divide at once, which those of no real tree do.
            return None
        return WalkModel(self.name, self.base, replace(self.grow, observed=colony), self.ranges)

    def held_steady(self, values: Values, runs: Sequence[Colony]) -> Values:
        return {**values, **steady_rates(self.grow.params(values), runs)}

    def check(self, samples: Sequence[Values]) -> None:
        smallest = math.inf
        for params in [self.grow.params(values) for values in samples]:
            with suppress(TooManyNodes):
                smallest = min(smallest, expected_nodes(params))
        if smallest > self.grow.max_nodes:
            raise InputError(
                f"even the smallest colonies of this search have over max_nodes = {self.grow.max_nodes:,} nodes; "
                "raise max_nodes in the study file, or use fewer generations"
            )

    def warm_up(self, values: Values) -> None:
        self.within(_WARM_UP_NODES).run(values, 0)
        body_of(grow(Params.from_dict({"generations": 2, "body": _EVERY_PART_OF_A_BODY})))
        grow(Params(generations=5, cloud_exact=True))

    def parameter_file(self, values: Values) -> str:
        """Return a file that `brwfit simulate` reads, unless the walk has rules that only its user's code can give."""
        return super().parameter_file(values) if self.grow.rules else params_text(self.grow.params(values))


def walk_model(name: str, rules: Rule | Sequence[Rule] = (), base: str = "colony") -> Model:
    """Add steering rules of your own to a built-in walk, and return a model that is fitted like any other.

    Parameters
    ----------
    name : str
        The new model's name.
    rules : Rule or sequence of Rule
        The steering rules to add.
    base : {"colony", "paper"}
        The walk whose rules and ranges it starts from.

    Returns
    -------
    Model

    Examples
    --------
    >>> gravity = Rule("gravity", lambda tips, values, rng: [0, -1])
    >>> walk_model("sagging", gravity).ranges["weights.gravity"]
    Range(low=0.01, high=3, log=True)
    """
    if base not in FAMILIES:
        raise InputError(f"there is no built-in walk '{base}'; {suggestion(str(base), FAMILIES)}")
    added = tuple(rules) if isinstance(rules, Sequence) else (rules,)
    taken = {known.partition(".")[0] for known in FIELDS}
    for rule in added:
        if not isinstance(rule, Rule):
            raise InputError(f"{rule!r:.60} is no rule; wrap your function as brwfit.Rule(name, function)")
        if rule.name in taken:
            raise InputError(f"the name '{rule.name}' is taken by a parameter or another rule; rename the rule")
        taken.add(rule.name)
    return WalkModel(name, base, Walk(added))


def _declared(name: str) -> Parameter:
    field, declared = FIELDS[name], DECLARATIONS[name]
    return Parameter(
        meaning=field.description or "",
        unit=declared.unit,
        limits=declared.limits,
        integer=field.annotation is int,
        default=field.default,
        usual=next((entry for entry in declared.in_family.values() if isinstance(entry, Range)), None),
        relative=name.startswith("weights."),
    )
