"""The loop over generations. Rules are composed here in Python, so Ctrl-C is heard between kernels."""

from collections.abc import Sequence

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.model.colony import Colony
from brwfit.model.limits import MAX_NODES, TooManyNodes, expected_nodes
from brwfit.model.params import Params
from brwfit.model.walk.culling import cull
from brwfit.model.walk.fields.nutrient import LocalNutrient, NutrientField
from brwfit.model.walk.fields.trails import Sensed, TrailMap
from brwfit.model.walk.founders import hold_back, place_founders, with_variability
from brwfit.model.walk.generation import Generation
from brwfit.model.walk.history import History
from brwfit.model.walk.offspring import STALLING_PACE, draw_child_counts
from brwfit.model.walk.rules import Weighted, weighted_rules
from brwfit.model.walk.sprouts import Buds
from brwfit.model.walk.step import children_of
from brwfit.model.walk.tree import Tips, Tree, Waiting
from brwfit.model.walk.wall import hold_inside

Seed = int | tuple[int, ...]


def grow(
    params: Params,
    seed: Seed = 0,
    max_nodes: int = MAX_NODES,
    added_rules: Sequence[Weighted] = (),
    history: History | None = None,
) -> Colony:
    """Grow one colony. The same parameters and seed give the same colony.

    Parameters
    ----------
    params : Params
    seed : int or tuple of int
        The seed of the run's one random generator.
    max_nodes : int
        The most nodes that the tree may hold.
    added_rules : sequence of (callable, float)
        Heading rules to follow beside the built-in ones, each with its weight.
    history : History, optional
        The first generations, where the run goes on from an observed colony.

    Returns
    -------
    Colony
        Its positions have shape (nodes, 2) and are in steps.

    Raises
    ------
    TooManyNodes
        If the tree outgrows `max_nodes`, or is expected to outgrow `MAX_NODES`.
    """
    rng = np.random.default_rng(seed)
    params = with_variability(params, rng)
    tree = Tree(int(expected_nodes(params)) + 4096)
    rules = weighted_rules(params.weights, added_rules)
    trails = TrailMap(params.trails) if params.senses_trails else None
    buds = Buds() if params.branching.side_chance else None
    late = Waiting()  # The first steps of founders that have not yet started.
    field = NutrientField(params) if params.nutrient.demand else None
    wall = params.dish.radius
    tips = history.nodes[history.rows(0)] if history else place_founders(params, rng)
    on_wall = hold_inside(tips, wall) if wall else None
    tree.add(tips, 0)
    nutrient = field.feed(tips, tree) if field else None
    prune_at = 2**16  # The number of nodes at which dead lines are next dropped.
    for t in range(params.generations):
        sensed = trails.sense(tips, tree) if trails else None
        pace = _pace(len(tips), sensed, nutrient, on_wall)
        now = Generation(t, tips, tree, params, rng, sensed, pace, nutrient)
        if history and t <= history.last:
            tips.speed /= np.maximum(now.step_share, STALLING_PACE)  # The speed that was seen is a hindered one.
        is_replay = history is not None and t < history.last
        tips = _replayed(now, history, buds) if history and is_replay else _drawn(now, rules, buds, late, max_nodes)
        on_wall = hold_inside(tips, wall) if wall else None
        tree.add(tips, t + 1)
        nutrient = field.feed(tips, tree) if field else None
        if is_replay:
            continue
        if not tips and not late and not (buds and buds.pending):
            break
        if params.keep == "living" and tree.size > prune_at:
            tree.drop_dead_lines()
            prune_at = max(prune_at, min(2 * tree.size, max_nodes // 2))
    if params.keep == "living" and tips:
        tree.drop_dead_lines()
    xy = tree.position[: tree.size].view(np.float64).reshape(-1, 2)
    return Colony(xy, tree.parent[: tree.size], tree.generation[: tree.size], params, seed)


def _drawn(now: Generation, rules: list[Weighted], buds: Buds | None, late: Waiting, max_nodes: int) -> Tips:
    """Draw the next generation."""
    tree = now.tree
    counts, born = draw_child_counts(now)
    tree.child_count[tree.first_tip : tree.size] = counts
    if tree.size + born > max_nodes:
        raise TooManyNodes(f"by generation {now.t + 1} already {tree.size + born:,}", max_nodes)
    tips = children_of(now, counts, born, rules)
    if now.t == 0 and now.params.founders.wait:
        tips = hold_back(now, tips, late)
        counts = np.bincount(tips.parent, minlength=len(counts))  # A founder that waits sets no bud.
    if late and (starting := late.pop(now.t)):
        tips += starting
    if buds and (sprouts := buds.sprout(now, counts)):
        tips += sprouts
    return cull(tips, now.params.culling, now.rng)


def _replayed(now: Generation, history: History, buds: Buds | None) -> Tips:
    """Return the next generation as it was observed. Buds are set as usual, and those that are due are dropped."""
    rows = history.rows(now.t)
    now.tree.child_count[rows] = counts = history.child_count[rows]
    if buds:
        buds.sprout(now, counts)
    return history.nodes[history.rows(now.t + 1)]


def _pace(count: int, sensed: Sensed | None, nutrient: LocalNutrient | None, on_wall: Mask | None) -> Array:
    """Return the share of its full step that crowding, hunger and the wall leave to each tip."""
    pace = sensed.pace if sensed else np.ones(count)
    if nutrient:
        pace *= nutrient.growth
    return pace if on_wall is None else pace * ~on_wall
