"""Synthetic colonies whose tips follow planted cues, from a generator that shares no code with brwfit.

They grow by the rules of independent_colonies.py. At each node a tip also reads a `Planted` cue, which bends it, or
changes its speed or its chance to branch or stop.
"""

import cmath
import heapq
import itertools
import math
import random
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from scripts.verification.independent_colonies import RULE_SETS, Node, Rules

# fmt: off
ORGANISMS = {
    # The speeds and angles of a Podospora thallus, at about a third of its length.
    "fungus": Rules(
        duration=14.5, node_spacing=25, pixel_size=6, tip_speed=240, persistence_length=2500, founders=3,
        split_rate=0.24, split_angle=85, mother_share=0.3, side_density=0.0022, side_speed=100, side_angle=83,
        least_delay=1.5, mean_wait=2.5, stop_rate=0.04, line_width=2,
    ),
    "creeping": RULE_SETS["creeping"],
    "forking": RULE_SETS["forking"],
    # Eighteen thick fingers round a core, which hardly branch.
    "fingers": Rules(
        duration=48, node_spacing=100, pixel_size=25, tip_speed=130, persistence_length=60_000, founders=18,
        inoculum_radius=2000, split_rate=0.003, split_angle=50, line_width=7,
    ),
}
# fmt: on
# How a tip weighs trail at a distance, in reaches.
KERNELS = {
    "exponential": lambda distance: np.exp(-2 * distance),
    "gaussian": lambda distance: np.exp(-(distance**2)),
    "cut-off": lambda distance: 1.0 * (distance < 1),
    "nearest": lambda distance: 1.0 * (distance < 1) * (distance == distance.min()),
}


@dataclass(frozen=True)
class Planted:
    """One cue, and what it does.

    Attributes
    ----------
    cue : str
        "trail", "kin", "outward", "direction", "chirality", "age" or "mother".
    strength : float
        For turning, the root mean square of the cue's turn over that of the random turn, in two node spacings.
        Otherwise the standard deviation of what it adds to the logarithm of the speed or the rate.
    reach : float
        In node spacings.
    saturates : bool
        Only the direction of the weighted trail counts, however much there is.
    """

    behaviour: str = "turn"
    cue: str = "chirality"
    strength: float = 0.0
    kernel: str = "exponential"
    reach: float = 5.0
    ahead_only: bool = True
    saturates: bool = False
    own_trail: bool = False
    angle: float = 120.0  # Of `direction`, in degrees anticlockwise from the right.


@dataclass(frozen=True)
class Tip:
    node: int
    heading: float
    branch: int
    mother: int
    usual_speed: float
    disposition: float  # A standard normal number, which sets the branch's own speed.
    born: float


class Growth:
    """A queue of tips, in the order of their next nodes. The cue's effect is `gain` × (signal − `usual`)."""

    def __init__(self, rules: Rules, planted: Planted, gain: float, usual: float, seed: int) -> None:
        self.rules, self.planted, self.gain, self.usual = rules, planted, gain, usual
        self.random = random.Random(seed)
        self.nodes: list[Node] = []
        self.signals: list[float] = []
        self.queue: list[tuple[float, int, Tip]] = []
        self.ticket = itertools.count()
        self.places = np.zeros(200_000, np.complex64)
        self.branches, self.mothers = np.zeros((2, len(self.places)), int)

    def run(self) -> list[Node]:
        rules = self.rules
        turned = self.random.uniform(0, math.tau)
        for founder in range(rules.founders):
            heading = turned + math.tau * (founder + self.random.uniform(-0.3, 0.3)) / rules.founders
            tip = self.start(None, founder, heading, rules.tip_speed, rules.lag)
            self.lay(replace(tip, node=-1), cmath.rect(rules.inoculum_radius, heading), rules.lag)
        while self.queue and self.queue[0][0] <= rules.duration:
            time, _, tip = heapq.heappop(self.queue)
            self.advance(tip, time)
        return self.nodes

    def start(self, mother: Tip | None, node: int, heading: float, usual_speed: float, time: float) -> Tip:
        disposition = self.random.gauss(0, 1)
        if mother and self.planted.cue == "mother":
            share = self.planted.strength
            disposition = share * mother.disposition + math.sqrt(1 - share**2) * disposition
        tip = Tip(node, heading, next(self.ticket), mother.branch if mother else -1, usual_speed, disposition, time)
        self.schedule(tip, time, 1.0)
        return tip

    def schedule(self, tip: Tip, time: float, factor: float) -> float:
        """Queue the tip's next node, and return the hours until then. Its speed wavers by a tenth."""
        speed = tip.usual_speed * factor * math.exp(self.rules.speed_spread * tip.disposition)
        hours = self.rules.node_spacing / speed * self.random.lognormvariate(0, 0.1)
        heapq.heappush(self.queue, (time + hours, next(self.ticket), tip))
        return hours

    def lay(self, tip: Tip, place: complex, time: float) -> Tip:
        row = len(self.nodes)
        self.places[row], self.branches[row], self.mothers[row] = place, tip.branch, tip.mother
        self.nodes.append(Node(tip.node, place.real, place.imag, time))
        return replace(tip, node=row)

    def signal(self, tip: Tip, place: complex, time: float) -> float:
        """Return how far the cue lies to the left if it steers, and otherwise how much of it there is."""
        planted, steers = self.planted, self.planted.behaviour == "turn"
        facing = cmath.rect(1, -tip.heading)
        if planted.cue in ("outward", "direction"):
            toward = cmath.rect(1, cmath.phase(place) if planted.cue == "outward" else math.radians(planted.angle))
            return (toward * facing).imag if steers else (toward * facing).real
        if planted.cue in ("trail", "kin"):
            bearings, weights = self.sensed(tip, place, facing)
            pull = complex(weights @ bearings)
            if not steers:
                return math.log1p(weights.sum())
            return pull.imag / (abs(pull) + 0.05) if planted.saturates else pull.imag
        return {"chirality": 1.0, "age": (time - tip.born) / self.rules.duration, "mother": 0.0}[planted.cue]

    def sensed(self, tip: Tip, place: complex, facing: complex) -> tuple[np.ndarray, np.ndarray]:
        """Return the bearing of each node that the tip senses, as a unit vector, and its weight."""
        planted = self.planted
        offsets = (self.places[: len(self.nodes) - 1] - np.complex64(place)) / (planted.reach * self.rules.node_spacing)
        near = np.flatnonzero(np.abs(offsets) < 2.5)
        offsets, branch, mother = offsets[near] * facing, self.branches[near], self.mothers[near]
        counts = (np.abs(offsets) > 1e-3) & (planted.own_trail | (branch != tip.branch))
        if planted.ahead_only:
            counts &= offsets.real > 0
        if planted.cue == "kin":
            counts &= (branch == tip.mother) | (mother == tip.branch) | ((mother == tip.mother) & (mother >= 0))
        distances = np.abs(offsets[counts])
        return offsets[counts] / distances, KERNELS[planted.kernel](distances) if counts.any() else distances

    def advance(self, tip: Tip, time: float) -> None:
        rules, spacing, last = self.rules, self.rules.node_spacing, self.nodes[tip.node]
        place = complex(last.x, last.y) + cmath.rect(spacing, tip.heading)
        tip = self.lay(tip, place, time)
        self.signals.append(self.signal(tip, place, time))
        effects = dict.fromkeys(("turn", "speed", "branch", "stop"), 0.0)
        effects[self.planted.behaviour] = self.gain * (self.signals[-1] - self.usual)
        hours = spacing / (tip.usual_speed * math.exp(effects["speed"] + rules.speed_spread * tip.disposition))
        if self.happens(rules.stop_rate * hours * math.exp(effects["stop"])):
            return
        heading = tip.heading + self.random.gauss(effects["turn"], wander(rules))
        if self.happens(rules.side_density * spacing * math.exp(effects["branch"])):
            wait = rules.least_delay + self.random.expovariate(1 / rules.mean_wait)
            self.start(tip, tip.node, heading + self.branch_angle(rules.side_angle), rules.side_speed, time + wait)
        if self.happens(rules.split_rate * hours * math.exp(effects["branch"])):
            angle = self.branch_angle(rules.split_angle)
            self.start(tip, tip.node, heading + angle * (1 - rules.mother_share), rules.tip_speed, time)
            heading -= angle * rules.mother_share
        self.schedule(replace(tip, heading=heading), time, math.exp(effects["speed"]))

    def happens(self, expected: float) -> bool:
        return self.random.expovariate(1) < expected

    def branch_angle(self, usual: float) -> float:
        return self.random.choice((-1, 1)) * math.radians(self.random.gauss(usual, self.rules.angle_spread))


def wander(rules: Rules) -> float:
    """Return the standard deviation of the random turn at a node, in radians."""
    return math.sqrt(2 * rules.node_spacing / rules.persistence_length)


@cache
def calibration(rules: Rules, planted: Planted) -> tuple[float, float]:
    """Return the gain that gives the cue its strength, and its usual signal, from a colony that ignores it."""
    if planted.cue == "mother" or not planted.strength:
        return 0.0, 0.0
    pilot = Growth(rules, planted, 0.0, 0.0, seed=0)
    pilot.run()
    if planted.behaviour != "turn":
        return planted.strength / float(np.std(pilot.signals)), float(np.mean(pilot.signals))
    return planted.strength * wander(rules) / math.sqrt(2 * np.mean(np.square(pilot.signals))), 0.0


def grow(rules: Rules, planted: Planted, seed: int) -> list[Node]:
    """Return the nodes of one colony, in order of time."""
    return Growth(rules, planted, *calibration(rules, planted), seed).run()
