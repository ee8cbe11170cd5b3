"""Whether a branch behaves as its mother does. Kin also share their ground, so other neighbours are the control."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from brwfit.common.arrays import Array
from brwfit.inference.cues.behaviours import Observed, time_left
from brwfit.inference.cues.design import Design
from brwfit.inference.cues.slopes import NotEstimableError, Outcomes
from brwfit.observables.tree.steps import Steps

_NEIGHBOURS = 30  # Steps whose behaviour stands for what a place does to all who pass.


def between_branches(design: Design) -> tuple[Outcomes, Array]:
    """Return the outcomes with the controls for comparing branches, and a column of how each step's mother behaves.

    Raises
    ------
    NotEstimableError
        If no mother shows the behaviour.
    """
    outcomes, is_speed = design.outcomes, design.behaviour == "speed"
    of_mother, of_neighbours = design.stacked(_departures).T
    if is_speed:
        # The faster tip of a split is read as the mother, which alone would make the two speeds alike.
        is_side = design.column(lambda steps: steps.branches.is_side[steps.branch])
        of_mother = np.where(is_side, of_mother, np.nan)
    is_known = np.isfinite(of_mother)
    if not is_known.any():
        raise NotEstimableError(f"no branch has a mother that shows it{' beyond a side branch' if is_speed else ''}")
    controls = [outcomes.controls, is_known, np.ones(len(design)), of_neighbours]
    if is_speed:  # Speeds are otherwise compared along a branch, which needs none of these.
        controls += [design.levels(), design.column(time_left), design.column(_kind)]
    between = replace(outcomes, controls=np.column_stack(controls), stratum=None, modifiers=np.empty((len(design), 0)))
    return between, np.nan_to_num(of_mother)[:, None]


def _kind(steps: Steps) -> Array:
    return np.column_stack([steps.branches.is_side, steps.branches.is_split])[steps.branch]


def _departures(steps: Steps, observed: Observed) -> Array:
    """Return for each step how far its mother's behaviour, and that of other branches nearby, is from the usual."""
    rows = np.flatnonzero(observed.shown)
    usual = np.column_stack([observed.controls, time_left(steps), _kind(steps), np.ones(len(steps))])[rows]
    residuals = np.full(len(steps), np.nan)
    residuals[rows] = observed.values[rows] - usual @ np.linalg.lstsq(usual, observed.values[rows])[0]

    points = np.column_stack([steps.position.real, steps.position.imag])[rows]
    near = rows[KDTree(points).query(points, range(1, min(_NEIGHBOURS, len(rows)) + 1))[1]]
    own, other, mother = steps.branch[rows, None], steps.branch[near], steps.branches.mother
    is_unrelated = (other != own) & (other != mother[own]) & (mother[other] != own)
    of_neighbours = np.zeros(len(steps))
    of_neighbours[rows] = (residuals[near] * is_unrelated).sum(axis=1) / np.maximum(is_unrelated.sum(axis=1), 1)
    return np.column_stack([steps.of_mother(residuals), of_neighbours])
