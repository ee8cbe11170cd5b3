"""Cues compared between conditions. The colony is the unit.

A condition and the reference share one regression, so that a cue has the same reach and size in both. A cue that
either of them shows is compared by Student's t on their random-effects means, with Holm's correction.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import special

from brwfit.common.arrays import Array
from brwfit.inference.corrections import corrected
from brwfit.inference.cues.behaviours import BEHAVIOURS
from brwfit.inference.cues.design import Design
from brwfit.inference.cues.questions import answers_of, estimable, factor_of, unit_of
from brwfit.inference.cues.results import LEVEL, CueChange
from brwfit.inference.cues.signals import ANGLES
from brwfit.inference.cues.slopes import pooled, tail
from brwfit.inference.cues.tracks import TimedTree, tracks_of
from brwfit.inference.results import rounded
from brwfit.observables.tree.settings import GrowthSettings

FEWEST_COLONIES = 2  # Of each condition.


def compare_cues(conditions: Mapping[str, Sequence[TimedTree]], settings: GrowthSettings) -> dict[str, list[CueChange]]:
    """Compare each condition with the first. The correction is for the comparisons of all the conditions."""
    reference, *others = conditions
    changes = {name: _changes(conditions[reference], conditions[name], settings) for name in others}
    p_values = {(name, number): change.p_value for name in others for number, change in enumerate(changes[name])}
    for (name, number), p_value in corrected(p_values, "holm").items():
        changes[name][number] = changes[name][number].replace(p_value=rounded(p_value), differs=p_value < LEVEL)
    return changes


def _changes(reference: Sequence[TimedTree], other: Sequence[TimedTree], settings: GrowthSettings) -> list[CueChange]:
    tracks = tracks_of([*reference, *other], settings)
    designs = {behaviour: Design(behaviour, tracks) for behaviour in BEHAVIOURS}
    answers = estimable(answers_of(list(designs.values()), {}))
    is_reference = np.arange(len(tracks)) < len(reference)
    changes = []
    for question, answer in answers.items():
        slope, (behaviour, cue) = answer.slope, question
        groups = [group & np.isfinite(slope.colony_errors) for group in (is_reference, ~is_reference)]
        if not all(group.any() for group in groups):
            continue
        means, errors = np.transpose([pooled(slope.colonies[group], slope.colony_errors[group]) for group in groups])
        p_values = np.array([tail(t, slope.freedom, slope.path) for t in np.abs(means) / errors])
        is_large = np.array([not designs[behaviour].is_slight(cue, mean * answer.size) for mean in means])
        if not (is_large & (p_values * len(groups) * len(answers) < LEVEL)).any():
            continue
        factor = factor_of(question, answer, tracks[0].steps)
        change = CueChange(
            behaviour=behaviour,
            cue=cue,
            unit=unit_of(question, tracks[0].steps),
            angle=float(ANGLES[slope.best]) if cue == "direction" else None,
            reference=rounded(means[0] * factor),
            value=rounded(means[1] * factor),
        )
        changes.append(_tested(change, errors * factor, np.sum(groups, axis=1)))
    return changes


def _tested(change: CueChange, errors: Array, counts: Array) -> CueChange:
    if counts.min() < FEWEST_COLONIES:
        return change
    difference, error, freedom = change.value - change.reference, float(np.hypot(*errors)), int(counts.sum()) - 2
    half_width = special.stdtrit(freedom, 1 - LEVEL / 2) * error
    return change.replace(
        low=rounded(difference - half_width),
        high=rounded(difference + half_width),
        p_value=tail(abs(difference) / error, freedom, path=0.0),
    )
