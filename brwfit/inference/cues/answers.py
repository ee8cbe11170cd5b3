"""One behaviour is regressed on each of its cues, beside what must be allowed for."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from brwfit.common.arrays import Array
from brwfit.inference.cues import signals
from brwfit.inference.cues.behaviours import bends
from brwfit.inference.cues.design import Design
from brwfit.inference.cues.inheritance import between_branches
from brwfit.inference.cues.regression import Regression
from brwfit.inference.cues.signals import OF_OTHERS, OF_TURNING, Cue
from brwfit.inference.cues.slopes import NotEstimableError, Outcomes, Slope
from brwfit.observables.tree.steps import Steps

# The names of what is allowed for, and not asked about, have a space, as no cue's has.
_OWN_TRAIL, _OWN_BENDS = "own trail", "own bends"
_MOST_CARRIED = 0.75  # At most this share of a turn is taken to carry over into the next.


@dataclass(frozen=True)
class Answer:
    """A cue's slope, and the `size` of the cue where it is met. `gain` turns the slope into a steady effect."""

    slope: Slope
    size: float
    gain: float = 1.0


def answers_in(design: Design, own: Mapping[str, Cue]) -> dict[str, Answer | str]:
    """Return the answer for each cue, the user's `own` among them, or the reason why there is none."""
    is_turning = design.behaviour == "turn"
    cues = {**(OF_TURNING if is_turning else OF_OTHERS), **own, "age": signals.age}
    if reason := design.shortage():
        return dict.fromkeys([*cues, "mother"], reason)
    columns = {name: design.cue_columns(cue) for name, cue in cues.items()}
    answers = _regressed(design.outcomes, columns, _nuisances(design))
    if is_turning:
        gain = _long_run_gain(design)
        for name, answer in answers.items():
            if isinstance(answer, Answer) and name != "chirality":
                answers[name] = replace(answer, gain=gain)
    return answers | _of_mother(design, columns)


def _regressed(outcomes: Outcomes, asked: Mapping[str, Array], others: Mapping[str, Array]) -> dict[str, Answer | str]:
    try:
        regression = Regression(outcomes, {**asked, **others}, always=others.keys() & {_OWN_BENDS})
    except NotEstimableError as error:
        return dict.fromkeys(asked, str(error))
    answers: dict[str, Answer | str] = {}
    for name, columns in asked.items():
        try:
            # A steady turn is what made the last bends, so they would explain it away.
            slope = regression.slope(name, (_OWN_BENDS, _OWN_TRAIL) if name == "chirality" else ())
        except NotEstimableError as error:
            answers[name] = str(error)
            continue
        squares = columns[:, slope.best] ** 2
        answers[name] = Answer(slope, float(np.sqrt(squares @ squares / squares.sum())))
    return answers


def _of_mother(design: Design, columns: Mapping[str, Array]) -> dict[str, Answer | str]:
    """Regress on how the mother behaves, given every third alternative of each other cue."""
    try:
        outcomes, of_mother = between_branches(design)
    except NotEstimableError as error:
        return {"mother": str(error)}
    others = {f"given {name}": each[:, ::3] for name, each in columns.items()}
    return _regressed(outcomes, {"mother": of_mother}, others)


def _nuisances(design: Design) -> dict[str, Array]:
    if design.behaviour != "turn":
        return {_OWN_TRAIL: design.cue_columns(lambda steps: signals.amounts(steps.surroundings.own))}
    return {
        _OWN_TRAIL: design.cue_columns(lambda steps: signals.pulls(steps, steps.surroundings.own)),
        _OWN_BENDS: design.column(bends),
        "other harmonics": design.cue_columns(_harmonics),
    }


def _harmonics(steps: Steps) -> Array:
    """Return pulls by which a turn may follow the way out, or a direction, otherwise than by its bearing's sine."""
    bearing = steps.outward * steps.heading.conj()
    doubled_heading = steps.heading.conj() ** 2
    return np.column_stack([bearing**2, doubled_heading, 1j * doubled_heading]) * steps.heading[:, None]


def _long_run_gain(design: Design) -> float:
    """Return the long-run multiplier: beside the last bends, a slope holds only the new part of a turn."""
    earlier = design.column(bends)
    with_intercept = np.column_stack([earlier, np.ones(len(design))])
    coefficients = np.linalg.lstsq(with_intercept, design.outcomes.values)[0][:-1]
    carried = coefficients @ (earlier != 0).mean(axis=0)
    return float(1 / (1 - np.clip(carried, 0, _MOST_CARRIED)))
