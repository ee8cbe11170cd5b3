"""Every parameter of the model. Lengths are in steps and angles in degrees."""

from functools import reduce
from typing import Any, ClassVar, Literal, Self

from pydantic import field_validator, model_validator

from brwfit.common.errors import suggestion
from brwfit.common.settings import Settings, flatten, nest
from brwfit.model.declare import Range, declaration, log, parameter
from brwfit.model.radius import RADIUS_FUNCTIONS

FAMILIES = ("paper", "colony")
MAX_CHILDREN = 10  # The most children of one node.
MAX_INOCULA = 100  # The most inocula in one dish.
# Limits that many parameters share.
_WEIGHT = (0, 1e6)
_CHANCE = (0, 1)
_ANGLE = (0, 180)
# The paper's search ranges for a weight, and for the half-width of a turn in degrees.
_SHARE = log(0.01, 1)
_SPREAD = log(2, 120)
# Functions of kinship need the exact cloud rule, which is too slow for a default search.
_OF_TIME_ALONE = tuple(name for name, function in RADIUS_FUNCTIONS.items() if not function.uses_kinship)


# fmt: off
class Weights(Settings):
    """How much each heading rule counts. Only the ratios matter."""

    random: float = parameter(1.0, "Weight of a uniform heading", "", _WEIGHT, paper=_SHARE, colony=0.0)
    lattice: float = parameter(1.0, "Weight of one of the four axis directions", "", _WEIGHT,
                               mechanism="space-time", paper=_SHARE, colony=0.0)
    bias: float = parameter(1.0, "Weight of one of the bias angles", "", _WEIGHT,
                            mechanism="space-time", paper=_SHARE, colony=0.0)
    parent: float = parameter(1.0, "Weight of the inherited heading", "", _WEIGHT,
                              mechanism="genealogy", paper=_SHARE, colony=1.0)
    density: float = parameter(1.0, "Weight of keeping one's heading in a crowd", "", _WEIGHT,
                               mechanism="density", paper=_SHARE, colony=0.0)
    cluster: float = parameter(1.0, "Weight of the heading shared by a cluster", "", _WEIGHT,
                               mechanism="density", paper=_SHARE, colony=0.0)
    cloud: float = parameter(1.0, "Weight of stepping away from children already placed", "", _WEIGHT,
                             mechanism="density", paper=_SHARE, colony=0.0)
    lean: float = parameter(0.0, "Weight of leaning to the side with more second cousins", "", _WEIGHT,
                            mechanism="genealogy", optional=log(0.01, 3))
    kin: float = parameter(0.0, "Weight of moving toward close kin and away from other lineages", "", _WEIGHT,
                           mechanism="genealogy", optional=log(0.01, 3))
    outward: float = parameter(0.0, "Weight of heading away from one's own inoculum", "", _WEIGHT,
                               mechanism="space-time", colony=log(0.01, 3))
    avoid: float = parameter(0.0, "Weight of steering away from trails", "", _WEIGHT,
                             mechanism="density", colony=log(0.03, 3))
    nutrient: float = parameter(0.0, "Weight of climbing the nutrient's gradient", "", _WEIGHT,
                                mechanism="nutrient", colony=log(0.03, 5))
    fixed_direction: float = parameter(0.0, "Weight of one fixed direction, as of gravity or light", "", _WEIGHT,
                                       mechanism="space-time", optional=log(0.001, 1))


class Radius(Settings):
    """A named function times a scale. A function named without a scale has scale 1."""

    function: str
    scale: float
    tau: float = parameter(1.0, "Decay time of the exponential function", "generations", (1e-3, 1e6))

    @model_validator(mode="before")
    @classmethod
    def _fill_scale(cls, given: Any) -> Any:
        if isinstance(given, int | float):
            return {"function": "constant", "scale": given}
        given = {"function": given} if isinstance(given, str) else given
        usual = cls.model_fields["function"].default
        if isinstance(given, dict) and given.get("function", usual) != usual:
            return {"scale": 1.0, **given}
        return given

    @field_validator("function")
    @classmethod
    def _known_function(cls, name: str) -> str:
        if name not in RADIUS_FUNCTIONS:
            raise ValueError(f"no such radius function; {suggestion(name, RADIUS_FUNCTIONS)}")
        return name

    @property
    def uses_kinship(self) -> bool:
        return RADIUS_FUNCTIONS[self.function].uses_kinship

    def at(self, t: int, s: int = 1) -> float:
        """Return the radius in steps, at generation `t` and for cousin degree `s`."""
        return max(0.0, self.scale * RADIUS_FUNCTIONS[self.function].value(t, s, self.tau))


class CloudRadius(Radius):
    function: str = parameter("constant", "Radius function f(t, s) of the cloud rule", paper=_OF_TIME_ALONE)
    scale: float = parameter(0.1, "Factor on the cloud's radius function", "steps", (0, 1e3),
                             paper=log(0.05, 1))


class ClusterRadius(Radius):
    function: str = parameter("saturating", "Radius function f(t) of the cluster rule", paper=_OF_TIME_ALONE)
    scale: float = parameter(0.012, "Factor on the cluster's radius function", "steps", (0, 1e3),
                             paper=log(0.005, 1))

    @field_validator("function")
    @classmethod
    def _no_kinship(cls, name: str) -> str:
        if RADIUS_FUNCTIONS[name].uses_kinship:
            raise ValueError("clusters take a function of t alone; use this one for cloud_radius")
        return name


class Kin(Settings):
    degree: int = parameter(3, "Close kin share an ancestor at most this far back", "generations", (1, 1000))
    radius: float = parameter(1.0, "Reach of the kin rule", "steps", (1e-3, 1e3), optional=log(0.5, 8))
    adhesion: float = parameter(1.0, "Pull of close kin, against a push of 1 from others", "", (0, 1e3))
    lean_angle: float = parameter(30.0, "Turn toward the side with more second cousins; negative turns away",
                                  "degrees", (-180, 180), optional=Range(-90, 90))


class Offspring(Settings):
    law: Literal["fixed", "poisson", "table"] = parameter(
        "fixed", "Child counts about their mean: fixed (rounded at random), poisson, or table")
    table: tuple[float, ...] = parameter((), "Relative chances of 0, 1, 2, ... children, for the table law")
    burst: float = parameter(0.0, "Extra children at generation 0, on average", "", (0, MAX_CHILDREN),
                             mechanism="space-time")
    burst_time: float = parameter(2.0, "Time in which the burst falls by a factor e", "generations",
                                  (1e-3, 1e6))
    density_exponent: float = parameter(0.0, "The mean is multiplied by (nodes within one step)^this", "",
                                        (-5, 5), mechanism="density")
    ancestors: float = parameter(0.0, "Share of the mean taken from the last five ancestors' child counts",
                                 "", _CHANCE, mechanism="genealogy")

    @model_validator(mode="after")
    def _table_fits_law(self) -> Self:
        if self.law != "table" and self.table:
            raise ValueError("a table needs law = 'table'; set that, or remove the table")
        usable = 0 < len(self.table) <= MAX_CHILDREN + 1 and min(self.table) >= 0 < sum(self.table)
        if self.law == "table" and not usable:
            raise ValueError(f"give a table of 1 to {MAX_CHILDREN + 1} chances, none negative and not all 0")
        return self


class Culling(Settings):
    share: float = parameter(0.0, "Share of each generation that is removed", "", _CHANCE)
    max_tips: int = parameter(0, "Most nodes kept in a generation; 0 is no limit", "", (0, 10**7),
                              paper=log(8, 4096))
    keep: Literal["random", "leaders"] = parameter("random", "Who stays: random nodes, or the farthest out",
                                                   paper=("random", "leaders"))


class Founders(Settings):
    count: int = parameter(1, "Primary branches on each inoculum", "", (1, 10**5),
                           varies=True, colony=log(3, 500))
    radius: float = parameter(0.0, "Radius of the inoculum, on whose rim the primary branches start", "steps",
                              (0, 1e4), varies=True, colony=log(1, 250))
    scatter: float = parameter(0.0, "Half-width of a primary branch's shift along the rim", "their spacings",
                               (0, 1e5), colony=0.4, optional=log(0.1, 4))
    speed_spread: float = parameter(0.0, "Standard deviation of the logarithm of a primary branch's speed", "",
                                    (0, 2), colony=log(0.01, 1))
    wait: float = parameter(0.0, "Mean of the exponential wait before a primary branch starts", "generations",
                            (0, 1e6), optional=Range(0, 15))


class Branching(Settings):
    chance: float = parameter(0.0, "Chance of one more child in a full step", "", _CHANCE,
                              varies=True, colony=log(0.0003, 0.8))
    trend: float = parameter(0.0, "Change in the logarithm of that chance over the run", "", (-20, 20),
                             mechanism="space-time", colony=Range(-4, 4))
    crowding: float = parameter(0.0, "Fall in the logarithm of that chance per unit of crowding", "", (0, 1e3),
                                mechanism="density", colony=2.5, optional=log(0.3, 30))
    angle: float = parameter(0.0, "Angle between the outermost siblings", "degrees", (0, 360),
                             colony=Range(10, 140))
    side_chance: float = parameter(0.0, "Mean number of side branches from a full step of old trail", "",
                                   (0, MAX_CHILDREN), colony=log(0.0003, 0.6))
    side_delay: int = parameter(8, "Age at which trail may sprout", "generations", (1, 1000),
                                colony=1, optional=log(1, 16))
    side_angle: float = parameter(60.0, "Angle between a side branch and its trail", "degrees", _ANGLE,
                                  colony=Range(20, 90))
    side_speed: float = parameter(1.0, "Speed of a side branch over that of the tip that laid its trail", "",
                                  (0.01, 10), colony=0.55, optional=Range(0.25, 1))
    stop_chance: float = parameter(0.0, "Chance that a tip stops for good", "per generation", _CHANCE,
                                   optional=log(0.001, 0.15))
    spared_tips: int = parameter(0, "No tip stops by chance while this many or fewer grow", "", (0, 10**7))
    early: float = parameter(0.0, "Logarithm of the factor on both chances of branching at generation 0", "",
                             (-20, 20), mechanism="space-time")
    early_time: float = parameter(10.0, "Time in which that logarithm falls by a factor e", "generations",
                                  (1e-3, 1e6))
    crowded_buds: bool = parameter(False, "Crowding lowers the chance of a side branch as it does that of a split")
    mother_share: float = parameter(0.5, "Share of a split's angle by which the tip that goes on turns", "", (0, 0.5))
    angle_spread: float = parameter(0.0, "Standard deviation of the angles of splits and side branches", "degrees",
                                    _ANGLE)
    side_wait: float = parameter(0.0, "Median of a side branch's further, log-normal wait", "generations", (0, 1e6))
    side_wait_spread: float = parameter(0.5, "Standard deviation of the logarithm of that wait", "", (0, 3))
    inherit_speed: bool = parameter(True, "A new branch's speed is relative to its mother's, not to `speed`")
    speed_memory: float = parameter(0.0, "Without that, how far a split's new branch takes after its mother's speed",
                                    "", (0, 1))
    speed_spread: float = parameter(0.0, "Standard deviation of the logarithm of a new branch's speed", "", (0, 2))


class Trails(Settings):
    reach: float = parameter(3.0, "Distance at which a tip senses trails", "steps", (0.1, 1e3),
                             colony=log(1.2, 22))
    contact: float = parameter(0.0, "A tip stops at a trail ahead that is this close", "share of the reach",
                               _CHANCE, mechanism="density", colony=Range(0, 0.9))
    slowdown: float = parameter(0.0, "Fall in the logarithm of the step per unit of crowding", "", (0, 1e3),
                                mechanism="density", colony=log(0.03, 3))
    kin_tolerance: float = parameter(0.0, "How much less the trails of one's own primary branch's line count", "",
                                     (-10, 1), mechanism="genealogy", optional=Range(-1, 0.9))


class Nutrient(Settings):
    demand: float = parameter(0.0, "Nutrient that a stroke needs, over that in the agar beneath it; 0 is plenty", "",
                              (0, 1e3), mechanism="nutrient", colony=log(0.02, 8))
    spread: float = parameter(2.5, "Distance that nutrient diffuses in a generation", "steps", (0.01, 1e3),
                              optional=log(0.7, 6))
    growth: float = parameter(0.25, "A tip's step is multiplied by (the level that it finds)^this", "", (0, 10),
                              optional=Range(0, 1.2))
    branching: float = parameter(4.0, "Its chances of branching are multiplied by (that level)^this", "", (0, 20),
                                 optional=Range(0, 6))


class Dish(Settings):
    """The set-up of the plate. Its centre is the origin."""

    radius: float = parameter(0.0, "Radius of the dish's wall, at which tips stop; 0 is no wall", "steps", (0, 1e6),
                              optional=log(12, 150))
    inocula: tuple[tuple[float, float], ...] = parameter(
        (), "Places [x, y] of the inocula, with y up; none is one at the centre", "dish radii")

    @model_validator(mode="after")
    def _inocula_are_in_the_dish(self) -> Self:
        if self.inocula and not self.radius:
            raise ValueError("inocula are placed in dish radii; give dish.radius too")
        if len(self.inocula) > MAX_INOCULA or any(abs(complex(x, y)) >= 1 for x, y in self.inocula):
            raise ValueError(f"give up to {MAX_INOCULA} inocula, each less than 1 dish radius from the centre")
        return self

    @property
    def centres(self) -> list[complex]:
        """The centres of the inocula as x + iy, in steps."""
        return [complex(x, y) * self.radius for x, y in self.inocula] or [0j]


class Body(Settings):
    thickening: float = parameter(0.0, "Change in the logarithm of a stroke's width as it ages by a whole run",
                                  "", (-5, 5), mechanism="space-time", colony=Range(-1.5, 2))
    taper: float = parameter(0.0, "Share of the width lost at a branch's end; negative makes a bulb", "",
                             (-5, 1), colony=Range(-0.8, 0.95))
    taper_time: float = parameter(6.0, "Time behind a branch's end in which the taper falls by a factor e",
                                  "generations", (1e-3, 1e6), colony=5.0, optional=log(1.5, 20))
    unevenness: float = parameter(0.0, "Standard deviation of the logarithm of the width from step to step", "",
                                  (0, 2), colony=Range(0, 0.4))
    unevenness_length: float = parameter(0.0, "Length of trail over which that unevenness persists", "stroke widths",
                                         (0, 1e3), colony=log(0.2, 30))
    yielding: float = parameter(0.0, "Share of its overlap with another branch that a stroke gives up", "", (0, 3),
                                mechanism="density", colony=Range(0, 1.4))
    gap: float = parameter(0.2, "Gap that branches leave between them when they yield in full", "stroke widths",
                           (0, 10), optional=Range(0, 0.6))
    core_growth: float = parameter(0.0, "Growth of the solid core's radius", "steps per generation", (0, 10),
                                   mechanism="space-time", colony=Range(0, 0.5))
    core_lobing: float = parameter(0.0, "Share of the core's growth that follows the branches beside it", "", (0, 1),
                                   colony=Range(0, 1))
    rounding: float = parameter(0.0, "Blur that rounds the outline, as surface tension would", "stroke widths",
                                (0, 5), colony=Range(0, 0.4))


class Units(Settings):
    """What a step and a generation stand for. They change no colony, only how it is written out."""

    step_length: float = parameter(0.0, "Length of a step; 0 is unknown", "length units", (0, 1e12))
    length_unit: Literal["µm", "px", "steps"] = parameter("µm", "Unit of that length")
    generation_time: float = parameter(0.0, "Duration of a generation; 0 is unknown", "time units", (0, 1e12))
    lag: float = parameter(0.0, "Time of generation 0, since inoculation", "time units", (-1e12, 1e12))
    time_unit: Literal["h", "generations"] = parameter("h", "Unit of these times")


class Params(Settings):
    """The parameters of one model. The defaults are the paper's combined model with equal weights.

    Lengths are in steps, times in generations and angles in degrees. An instance cannot be changed; use `updated`.

    Examples
    --------
    >>> Params.from_dict({"weights": {"cloud": 2}}).generations
    10
    """

    FORMAT_VERSION: ClassVar[int] = 1

    weights: Weights = Weights()
    generations: int = parameter(10, "Generations grown after the root", "", (0, 10**6),
                                 paper=log(3, 24), colony=30)
    children: int = parameter(2, "Children of each node", "", (0, MAX_CHILDREN), colony=1)
    random_generations: int = parameter(3, "First generations, whose headings are uniform", "", (0, 10**6),
                                        paper=Range(0, 5), colony=0)
    sibling_variance: float = parameter(15.0, "Half-width of each child's turn from the chosen heading",
                                        "degrees", _ANGLE, paper=_SPREAD, colony=log(2, 70))
    parent_variance: float = parameter(15.0, "Half-width of the parent rule's turn", "degrees", _ANGLE,
                                       paper=_SPREAD, colony=0.0)
    cluster_variance: float = parameter(15.0, "Half-width of a turn from the cluster's angle", "degrees",
                                        _ANGLE, paper=_SPREAD)
    bias_variance: float = parameter(15.0, "Half-width of a turn from the bias angle", "degrees", _ANGLE,
                                     paper=_SPREAD)
    bias_angles: tuple[float, ...] = parameter((0.0, 120.0, 240.0), "Directions of the bias rule", "degrees")
    lapse_chance: float = parameter(1 / 22, "Chance that the bias or parent rule gives a uniform heading", "",
                                    _CHANCE, colony=0.0)
    density_reinforcement: float = parameter(0.25, "Pull of one's own heading per node within one step", "",
                                             (0, 1e6), paper=log(0.01, 4))
    cloud_radius: CloudRadius = CloudRadius()
    cloud_exact: bool = parameter(False, "Draw the cloud rule exactly, not from a raster")
    cluster_radius: ClusterRadius = ClusterRadius()
    step: Literal["unit", "average"] = parameter(
        "unit", "Length of a step: unit, or that of the weighted average of the proposals")
    siblings: Literal["shared", "independent"] = parameter(
        "shared", "Whether siblings share one heading or each draws its own")
    chirality: float = parameter(0.0, "Turn added to every step, anticlockwise", "degrees", (-180, 180),
                                 colony=Range(-6, 6))
    speed: float = parameter(1.0, "Speed of a primary branch", "steps per generation", (1e-3, 1e3))
    warm_up: float = parameter(0.0, "Time in which all growth rises steadily to its full speed, as after germination",
                               "generations", (0, 1e6), mechanism="space-time")
    per_length: bool = parameter(False, "Slower tips branch and turn as much per length, not per generation")
    speed_variance: float = parameter(0.0, "Half-width of the change in log speed that a new branch hands down",
                                      "", (0, 2), mechanism="genealogy", colony=Range(0, 0.4))
    kin: Kin = Kin()
    offspring: Offspring = Offspring()
    culling: Culling = Culling()
    founders: Founders = Founders()
    branching: Branching = Branching()
    trails: Trails = Trails()
    nutrient: Nutrient = Nutrient()
    dish: Dish = Dish()
    stroke_width: float = parameter(0.2, "Width of the trail that a step leaves", "steps", (1e-3, 1e3),
                                    varies=True, paper=log(0.03, 2), colony=log(0.3, 14))
    body: Body = Body()
    variability: float = parameter(0.0, "Standard deviation, between runs, of the log of parameters that vary",
                                   "", (0, 2), colony=log(0.01, 0.4))
    keep: Literal["all", "living"] = parameter("all", "Nodes kept: all, or the living tips' ancestry alone")
    units: Units = Units()
    fixed_direction: float = parameter(0.0, "The fixed direction, in the image: 0 is right and 90 is up", "degrees",
                                       (-720, 720), optional=Range(-180, 180))
    # fmt: on

    @field_validator("bias_angles")
    @classmethod
    def _some_angle(cls, angles: tuple[float, ...]) -> tuple[float, ...]:
        if not angles:
            raise ValueError("give at least one angle")
        return angles

    @model_validator(mode="after")
    def _trails_are_kept(self) -> Self:
        if self.keep == "living" and (self.senses_trails or self.branching.side_chance or self.founders.wait):
            raise ValueError("keep = 'living' drops the old trails that these rules need; use keep = 'all'")
        return self

    @property
    def senses_trails(self) -> bool:
        return any((self.weights.avoid, self.trails.contact, self.trails.slowdown, self.branching.crowding))

    def value(self, name: str) -> Any:
        """Return one parameter.

        Parameters
        ----------
        name : str
            Its dotted name, such as "branching.chance".
        """
        return reduce(getattr, name.split("."), self)

    def updated(self, changes: dict[str, Any]) -> "Params":
        """Return a validated copy in which the parameters named in `changes` have new values.

        Parameters
        ----------
        changes : dict
            The new values, nested or by dotted name.

        Returns
        -------
        Params

        Examples
        --------
        >>> Params().updated({"weights.cloud": 2}).weights.cloud
        2.0
        """
        values, changes = flatten(self.to_dict()), flatten(changes)
        for radius in ("cloud_radius", "cluster_radius"):
            function = f"{radius}.function"
            if changes.get(function, values[function]) != values[function]:
                del values[f"{radius}.scale"]  # The old scale belongs to the old function.
        return Params.from_dict(nest({**values, **changes}))


FIELDS = dict(Params.leaves())
DECLARATIONS = {name: declaration(field) for name, field in FIELDS.items()}
