"""Every question is asked here: what each cue does to each behaviour, with one correction for their number."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from brwfit.common.arrays import Array
from brwfit.inference.corrections import corrected
from brwfit.inference.cues.answers import Answer, answers_in
from brwfit.inference.cues.behaviours import BEHAVIOURS
from brwfit.inference.cues.curves import SIDES, curves_of
from brwfit.inference.cues.design import Design
from brwfit.inference.cues.results import LEVEL, Effect, Steering
from brwfit.inference.cues.signals import ANGLES, HISTORY, OF_TRAIL, REACHES, Cue
from brwfit.inference.cues.tracks import Track
from brwfit.inference.results import rounded
from brwfit.observables.tree.steps import Steps

_AT_USUAL_SIZE = (*OF_TRAIL, "mother")  # These have no natural unit, so the effect is that of a usual encounter.
_HALF_STEP = math.sqrt(REACHES[1] / REACHES[0])  # A reach that was tried stands for those within this factor.

Question = tuple[str, str]  # A behaviour and a cue.


def steering_of(tracks: Sequence[Track], own: Mapping[str, Cue] | None = None) -> Steering:
    """Estimate what steers the tips of replicate colonies, whose steps have one length."""
    steps = tracks[0].steps
    designs = {behaviour: Design(behaviour, tracks) for behaviour in BEHAVIOURS}
    answers = answers_of(list(designs.values()), own or {})
    p_values = corrected({question: answer.slope.p_value for question, answer in estimable(answers).items()}, "holm")
    effects: dict[str, dict[str, Effect]] = {behaviour: {} for behaviour in BEHAVIOURS}
    for (behaviour, cue), answer in answers.items():
        effects[behaviour][cue] = _effect(designs[behaviour], cue, answer, p_values.get((behaviour, cue), 1.0))
    return Steering(
        history={behaviour: {cue: each.pop(cue) for cue in HISTORY} for behaviour, each in effects.items()},
        cues=effects,
        curves={behaviour: curves_of(designs[behaviour], _per_length(behaviour, steps)) for behaviour in SIDES},
        colonies=len(tracks),
        branches=sum(len(track.steps.branches) for track in tracks),
        steps=sum(len(track.steps) for track in tracks),
        chord=steps.chord,
        length_unit=steps.branches.lineage.length_unit,
        time_unit=steps.branches.lineage.time_unit,
        from_images=tracks[0].series is not None,
    )


def answers_of(designs: Sequence[Design], own: Mapping[str, Cue]) -> dict[Question, Answer | str]:
    return {(design.behaviour, cue): answer for design in designs for cue, answer in answers_in(design, own).items()}


def estimable(answers: Mapping[Question, Answer | str]) -> dict[Question, Answer]:
    return {question: answer for question, answer in answers.items() if isinstance(answer, Answer)}


def factor_of(question: Question, answer: Answer, steps: Steps) -> float:
    """Return what turns a slope into the unit of `unit_of`."""
    behaviour, cue = question
    return answer.gain * _per_length(behaviour, steps) * (answer.size if cue in _AT_USUAL_SIZE else 1.0)


def unit_of(question: Question, steps: Steps) -> str:
    behaviour, cue = question
    lineage = steps.branches.lineage
    unit = f"°/{lineage.length_unit}" if behaviour == "turn" else "log ratio"
    return f"{unit} per {lineage.time_unit}" if cue == "age" else unit


def _per_length(behaviour: str, steps: Steps) -> float:
    return math.degrees(1) / steps.chord if behaviour == "turn" else 1.0


def _effect(design: Design, cue: str, answer: Answer | str, p_value: float) -> Effect:
    question, steps = (design.behaviour, cue), design.tracks[0].steps
    further: dict[str, Any] = {"angle": None} if cue == "direction" else {}
    if isinstance(answer, str):
        return Effect(
            value=None, low=None, high=None, unit=unit_of(question, steps), found=False, reason=answer, **further
        )
    slope, factor = answer.slope, factor_of(question, answer, steps)
    is_slight = design.is_slight(cue, slope.value * answer.size)
    found = p_value < LEVEL and not is_slight
    value, half_width = slope.value * factor, slope.half_width(LEVEL) * factor
    least = -math.inf
    if cue == "direction":
        further = {"angle": float(ANGLES[slope.best] + 180 * (value < 0))}
        value, factor, least = abs(value), math.copysign(factor, value), 0.0
    if cue in OF_TRAIL and found:
        reach, reaches = (REACHES[each % len(REACHES)] * steps.chord for each in (slope.best, slope.plausible))
        ends = reaches.min() / _HALF_STEP, reaches.max() * _HALF_STEP
        further = {"reach": rounded(reach), "reach_low": rounded(ends[0]), "reach_high": rounded(ends[1])}
    return Effect(
        value=rounded(value),
        low=rounded(max(value - half_width, least)),
        high=rounded(value + half_width),
        unit=unit_of(question, steps),
        found=found,
        p_value=rounded(p_value),
        reason="errors of tracing or timing could make an effect of this size" if p_value < LEVEL and is_slight else "",
        association=design.behaviour != "turn" or cue in HISTORY,
        colonies=_known(slope.colonies * factor),
        colony_errors=_known(slope.colony_errors * abs(factor)),
        **further,
    )


def _known(values: Array) -> list[float | None]:
    return [rounded(value) if math.isfinite(value) else None for value in values]
