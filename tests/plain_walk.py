"""The paper's model in plain Python, comparing all pairs, to check the fast simulator against.

It shares only the parameters with that simulator. It covers the paper's seven rules, the two kin rules, the
fixed direction, chirality, and both step and sibling modes, for a lone root with a fixed number of children.
"""

import cmath
import math
import random
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from brwfit.model.colony import Colony
from brwfit.model.params import Params


@dataclass(eq=False)
class Node:
    position: complex
    heading: float
    parent: "Node | None" = None


def generations_to_common_ancestor(one: Node, other: Node) -> int:
    back = 0
    while one is not other and one.parent and other.parent:
        one, other, back = one.parent, other.parent, back + 1
    return back


def neighbours(node: Node, nodes: list[Node]) -> int:
    return sum(abs(other.position - node.position) <= 1 + 1e-10 for other in nodes)


def clusters(nodes: list[Node], radius: float) -> list[list[Node]]:
    found, left = [], list(nodes)
    while left:
        cluster = [left.pop()]
        for member in cluster:
            cluster += [other for other in left if abs(other.position - member.position) < radius]
            left = [other for other in left if abs(other.position - member.position) >= radius]
        found.append(cluster)
    return found


def cloud_pieces(origin: complex, clouds: list[tuple[complex, float]]) -> list[tuple[float, float, int]]:
    """The circle of angles cut into pieces, each with the number of clouds that cover a step along it."""
    near = [(centre - origin, radius) for centre, radius in clouds if abs(abs(centre - origin) - 1) < radius]
    edges = [0, math.tau]
    for offset, radius in near:
        if abs(offset) + 1 > radius:
            half = math.acos(max(-1, min(1, (1 + abs(offset) ** 2 - radius**2) / (2 * abs(offset)))))
            edges += [(cmath.phase(offset) + side * half) % math.tau for side in (-1, 1)]
    return [
        (start, end, sum(abs(cmath.rect(1, (start + end) / 2) - offset) < radius for offset, radius in near))
        for start, end in pairwise(sorted(edges))
        if end > start
    ]


class _Walk:
    """Each rule is a method that gives an angle, or None where it has nothing to propose."""

    def __init__(self, params: Params, seed: int) -> None:
        self.params, self.rng = params, random.Random(seed)
        self.t = 0
        self.nodes = [Node(0j, 0.0)]
        self.placed: list[Node] = []
        self.guides: dict[Node, float] = {}

    def advance(self) -> None:
        params = self.params
        if params.weights.cluster:
            for cluster in clusters(self.nodes, params.cluster_radius.at(self.t)):
                self.guides |= dict.fromkeys(cluster, self.rng.uniform(0, math.tau))
        self.placed = []
        for node in self.nodes:
            for child in range(params.children):
                if child == 0 or params.siblings == "independent":
                    heading, length = self.choose(node)
                angle = heading + math.radians(params.chirality) + self.turn(params.sibling_variance)
                self.placed.append(Node(node.position + cmath.rect(length, angle), angle, node))
        self.nodes, self.t = self.placed, self.t + 1

    def choose(self, node: Node) -> tuple[float, float]:
        weights = {rule: weight for rule, weight in self.params.weights if weight > 0}
        if self.t < self.params.random_generations or not weights:
            return self.random(node), 1
        angles = {rule: getattr(self, rule)(node) for rule in weights}
        mean = sum(cmath.rect(weights[rule], angle) for rule, angle in angles.items() if angle is not None)
        mean /= sum(weights.values())
        heading = cmath.phase(mean) if abs(mean) > 1e-12 else self.random(node)
        return heading, abs(mean) if self.params.step == "average" else 1

    def turn(self, degrees: float) -> float:
        return math.radians(self.rng.uniform(-degrees, degrees))

    def random(self, node: Node) -> float:
        return self.rng.uniform(0, math.tau)

    def lattice(self, node: Node) -> float:
        return self.rng.randrange(4) * math.pi / 2

    def bias(self, node: Node) -> float:
        if self.rng.random() < self.params.lapse_chance:
            return self.random(node)
        return math.radians(self.rng.choice(self.params.bias_angles)) + self.turn(self.params.bias_variance)

    def parent(self, node: Node) -> float:
        if self.t == 0:
            return self.bias(node)
        if self.rng.random() < self.params.lapse_chance:
            return self.random(node)
        return node.heading + self.turn(self.params.parent_variance)

    def fixed_direction(self, node: Node) -> float:
        return math.radians(self.params.fixed_direction)

    def density(self, node: Node) -> float:
        pull = self.params.density_reinforcement * neighbours(node, self.nodes)
        return cmath.phase(cmath.rect(pull, node.heading) + cmath.rect(1, self.random(node)))

    def cluster(self, node: Node) -> float:
        return self.guides[node] + self.turn(self.params.cluster_variance)

    def cloud(self, node: Node) -> float:
        child, radius = Node(node.position, 0, node), self.params.cloud_radius
        clouds = [
            (other.position, radius.at(self.t, generations_to_common_ancestor(child, other))) for other in self.placed
        ]
        pieces = cloud_pieces(node.position, clouds)
        fewest = min(k for _, _, k in pieces)
        start, end, _ = self.rng.choices(pieces, [(end - start) * 0.1 ** (k - fewest) for start, end, k in pieces])[0]
        return self.rng.uniform(start, end)

    def lean(self, node: Node) -> float:
        cousins = [other for other in self.nodes if generations_to_common_ancestor(node, other) == 3]
        sides = [((other.position - node.position) * cmath.rect(1, -node.heading)).imag for other in cousins]
        surplus = sum(side > 1e-6 for side in sides) - sum(side < -1e-6 for side in sides)
        return node.heading + max(-1, min(1, surplus)) * math.radians(self.params.kin.lean_angle)

    def kin(self, node: Node) -> float | None:
        rule, pull = self.params.kin, 0j
        for other in self.nodes:
            if abs(offset := other.position - node.position) <= rule.radius:
                pull += offset * (rule.adhesion if generations_to_common_ancestor(node, other) <= rule.degree else -1)
        return cmath.phase(pull) if abs(pull) >= 1e-6 else None


def grow_plainly(params: Params, seed: int = 0) -> Colony:
    walk = _Walk(params, seed)
    born = [(walk.nodes[0], 0)]
    while walk.t < params.generations:
        walk.advance()
        born += [(node, walk.t) for node in walk.nodes]
    rows: dict[Node | None, int] = {None: -1, **{node: row for row, (node, _) in enumerate(born)}}
    xy = np.array([(node.position.real, node.position.imag) for node, _ in born])
    return Colony(xy, np.array([rows[node.parent] for node, _ in born]), np.array([t for _, t in born]), params, seed)
