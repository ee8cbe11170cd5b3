"""The loop over generations. Rules are composed here in Python, so Ctrl-C is heard between kernels."""

import numpy as np

from brwfit.common.arrays import Array
from brwfit.model import directions
from brwfit.model.colony import Colony
from brwfit.model.culling import cull
from brwfit.model.founders import conditions_of_run, found
from brwfit.model.generation import Choice, Generation
from brwfit.model.limits import MAX_NODES, TooManyNodes, expected_nodes
from brwfit.model.offspring import broods
from brwfit.model.params import Params
from brwfit.model.rules import Rule, weighted_rules
from brwfit.model.cloud_kernels import ZERO_SUM
from brwfit.model.sprouts import Buds
from brwfit.model.trails import TrailMap
from brwfit.model.tree import Tips, Tree

Seed = int | tuple[int, ...]


def grow(params: Params, seed: Seed = 0, max_nodes: int = MAX_NODES) -> Colony:
    """Grow one colony. The same parameters and seed give the same colony."""
    rng = np.random.default_rng(seed)
    params = conditions_of_run(params, rng)
    tree = Tree(int(expected_nodes(params)) + 4096)
    rules = weighted_rules(params.weights)
    trails = TrailMap(params.trails) if params.senses_trails else None
    buds = Buds(params.branching) if params.branching.side_chance else None
    tips = found(params, rng)
    tree.add(tips, 0)
    prune_at = 2**16
    for t in range(params.generations):
        now = Generation(t, tips, tree, params, rng, trails.sense(tips, tree) if trails else None)
        pace = 1.0 if now.sensed is None else np.exp(-params.trails.slowdown * now.sensed.crowding)
        counts = broods(now, pace)
        tree.brood[tree.first_tip : tree.size] = counts
        if tree.size + counts.sum() > max_nodes:
            raise TooManyNodes(f"by generation {t + 1} already {tree.size + counts.sum():,}", max_nodes)
        tips = _children(now, counts, pace, rules)
        if buds and (sprouts := buds.sprout(now, counts, pace)):
            tips += sprouts
        tips = cull(tips, params.culling, rng)
        tree.add(tips, t + 1)
        if not tips and not (buds and buds.pending):
            break
        if params.keep == "living" and tree.size > prune_at:
            tree.drop_dead_lines()
            prune_at = max(prune_at, min(2 * tree.size, max_nodes // 2))
    if params.keep == "living" and tips:
        tree.drop_dead_lines()
    xy = tree.position[: tree.size].view(np.float64).reshape(-1, 2)
    return Colony(xy, tree.parent[: tree.size], tree.generation[: tree.size], params)


def _children(now: Generation, counts: Array, pace: Array | float, rules: list[tuple[Rule, float]]) -> Tips:
    params, tips = now.params, now.tips
    mother = np.repeat(np.arange(len(tips)), counts)
    if not len(mother):
        return tips[mother]
    turn = _turns(now, counts, mother)
    speed = tips.speed[mother]
    if params.speed_variance:
        change = now.rng.uniform(-params.speed_variance, params.speed_variance, len(mother))
        speed *= np.exp(change * (counts[mother] > 1))
    stride = speed * pace[mother] if isinstance(pace, np.ndarray) else speed
    shared = params.siblings == "shared"
    followers = counts if shared else np.ones(len(mother), np.int64)
    total = np.zeros(len(followers), np.complex128)
    choice = Choice(slice(None) if shared else mother, len(followers), followers, turn * stride, total)
    heading, length = _choose(now, choice, rules if now.t >= params.random_generations else [])
    heading = (heading[mother] if shared else heading) * turn
    if params.step == "average":
        stride = stride * (length[mother] if shared else length)
    position = tips.position[mother] + heading * stride
    return Tips(now.tree.first_tip + mother, position, heading, speed, tips.founder[mother])


def _turns(now: Generation, counts: Array, mother: Array) -> Array:
    """Each child's turn from the heading chosen for it: noise, chirality, and its place in the fan."""
    params = now.params
    low, high = params.chirality - params.sibling_variance, params.chirality + params.sibling_variance
    turns = now.rng.uniform(low / 360, high / 360, len(mother))
    if params.branching.angle:
        gaps = counts[mother] - 1
        later_siblings = counts.cumsum()[mother] - np.arange(1, len(mother) + 1)
        turns += (gaps / 2 - later_siblings) / np.maximum(gaps, 1) * (params.branching.angle / 360)
    return directions.from_turns(turns)


def _choose(now: Generation, choice: Choice, rules: list[tuple[Rule, float]]) -> tuple[Array, Array]:
    """The direction and the length of the weighted mean of the proposals."""
    if not rules:
        return directions.uniform(now.rng, choice.count), np.ones(choice.count)
    for propose, choice.weight in rules:
        choice.total += choice.weight * propose(now, choice)
    length = np.abs(choice.total)
    heading = choice.total * (1 / np.maximum(length, ZERO_SUM))
    if length.min() < ZERO_SUM:
        undecided = np.flatnonzero(length < ZERO_SUM)
        heading[undecided] = directions.uniform(now.rng, len(undecided))
    return heading, length
