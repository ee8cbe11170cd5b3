"""One behaviour of all colonies as columns of numbers, and the slope on each of its cues."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from brwfit.common.arrays import Array
from brwfit.inference.cues import signals
from brwfit.inference.cues.behaviours import BEHAVIOURS, Observed, bends, circumstances, pace
from brwfit.inference.cues.regression import Regression
from brwfit.inference.cues.signals import Cue
from brwfit.inference.cues.slopes import NotEstimableError, Outcomes, Slope
from brwfit.inference.cues.tracks import Track
from brwfit.observables.tree.steps import Steps

_SHARED = {"outward": signals.outward, "direction": signals.direction}
OF_TURNING = {"trail": signals.trail, "kin": signals.kin, **_SHARED, "chirality": signals.chirality}
OF_OTHERS = {"trail": signals.trail_amount, "kin": signals.kin_amount, **_SHARED}
OF_TRAIL, HISTORY = ("trail", "kin"), ("age", "mother")
FEWEST_STEPS, FEWEST_EVENTS = 30, 15
MOST_STEPS = 60_000  # Of one behaviour. Beyond that, every nth branch is taken.
_NEIGHBOURS = 30  # Steps whose behaviour stands for what a place does to all who pass.


@dataclass(frozen=True)
class Answer:
    """A cue's slope, and the `size` of the cue where it is met. `gain` turns the slope into a steady effect."""

    slope: Slope
    size: float
    gain: float = 1.0


class Design:
    """The steps of several colonies that show one behaviour."""

    def __init__(self, behaviour: str, tracks: Sequence[Track]) -> None:
        self.behaviour, self.tracks = behaviour, tracks
        self.observed = [BEHAVIOURS[behaviour].observe(track) for track in tracks]
        stride = sum(int(each.shown.sum()) for each in self.observed) // MOST_STEPS + 1
        self._rows = [
            np.flatnonzero(each.shown & (track.steps.branch % stride == 0))
            for track, each in zip(tracks, self.observed, strict=True)
        ]
        self._colony = np.repeat(np.arange(len(tracks)), [len(rows) for rows in self._rows])

    def __len__(self) -> int:
        return len(self._colony)

    def answers(self, own: Mapping[str, Cue]) -> dict[str, Answer | str]:
        """Return the answer for each cue, the user's `own` among them, or the reason why there is none."""
        cues = {**(OF_TURNING if self.behaviour == "turn" else OF_OTHERS), **own, "age": signals.age}
        if reason := self._lack():
            return dict.fromkeys([*cues, "mother"], reason)
        outcomes = self.outcomes
        columns = {name: self._columns(cue) for name, cue in cues.items()}
        answers = _answers(outcomes, columns, self._nuisances())
        if self.behaviour == "turn":
            gain = self._gain(outcomes.values)
            for name, answer in answers.items():
                if isinstance(answer, Answer) and name != "chirality":
                    answers[name] = replace(answer, gain=gain)
        return answers | self._inheritance(outcomes, columns)

    @cached_property
    def outcomes(self) -> Outcomes:
        """Stack the colonies. Each has its own level of speed, branching and stopping."""
        controls = self._stacked(lambda steps, observed: observed.controls)
        is_stratified = self.observed[0].stratum is not None
        if self.behaviour != "turn" and not is_stratified:
            controls = np.hstack([controls, self._levels()])
        return Outcomes(
            values=self._stacked(lambda steps, observed: observed.values).astype(float),
            colony=self._colony,
            colonies=len(self.tracks),
            cluster=self._numbered(lambda steps, observed: steps.branch),
            controls=controls,
            modifiers=self._stacked(lambda steps, observed: _modifiers(steps)[:, : 3 * (self.behaviour == "turn")]),
            family=BEHAVIOURS[self.behaviour].family,
            stratum=self._numbered(lambda steps, observed: np.asarray(observed.stratum)) if is_stratified else None,
            readings=sum(
                len(rows if each.reading is None else np.unique(each.reading[rows]))
                for each, rows in zip(self.observed, self._rows, strict=True)
            ),
        )

    def is_slight(self, cue: str, effect: float) -> bool:
        """Return whether errors of measurement could make an `effect`, which is a cue's slope times its size."""
        behaviour = BEHAVIOURS[self.behaviour]
        if self.tracks[0].series is None:
            return abs(effect) < behaviour.least_from_lineages
        if cue not in OF_TRAIL:
            return abs(effect) < behaviour.least_from_frames
        unit = float(self.outcomes.values.std()) if self.behaviour == "turn" else 1.0
        fall, rise = behaviour.least_of_trail
        return -fall < effect / unit < rise

    def column(self, of_steps: Callable[[Steps], Array]) -> Array:
        """Return a function of the steps, for those that count."""
        return self._stacked(lambda steps, observed: of_steps(steps))

    def _lack(self) -> str:
        if len(self._colony) < FEWEST_STEPS:
            return f"only {len(self._colony)} steps show it, and {FEWEST_STEPS} are needed"
        events = int(self._stacked(lambda steps, observed: observed.values).sum())
        if BEHAVIOURS[self.behaviour].family and events < FEWEST_EVENTS:
            return f"it is seen {events} time{'s' * (events != 1)}, and {FEWEST_EVENTS} are needed"
        return ""

    def _columns(self, cue: Cue) -> Array:
        """Return a cue as it bears on this behaviour. A level is counted from its mean, which stands in for NaN."""
        columns = self.column(lambda steps: cue(steps).reshape(len(steps), -1) if len(steps) else np.empty(0))
        if np.iscomplexobj(columns):
            facing = np.nan_to_num(columns) * self.column(lambda steps: steps.heading.conj())[:, None]
            return np.ascontiguousarray(facing.imag if self.behaviour == "turn" else facing.real)
        known = np.isfinite(columns)
        means = np.where(known, columns, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
        return np.where(known, columns - means, 0)

    def _nuisances(self) -> dict[str, Array]:
        """Return what is allowed for and not asked about. The names have a space, as no cue's has."""
        harmonics = self._columns(_harmonics)
        if self.behaviour != "turn":
            return {"own trail": self._columns(lambda steps: signals.amounts(steps.surroundings.own))}
        own = self._columns(lambda steps: signals.pulls(steps, steps.surroundings.own))
        return {"own trail": own, "own bends": self.column(bends), "other harmonics": harmonics}

    def _gain(self, turns: Array) -> float:
        """Return the long-run multiplier: beside the last bends, a slope holds only the new part of a turn."""
        earlier = self.column(bends)
        carried = np.linalg.lstsq(np.column_stack([earlier, np.ones(len(turns))]), turns)[0][:-1]
        return float(1 / (1 - np.clip(carried @ (earlier != 0).mean(axis=0), 0, 0.75)))

    def _inheritance(self, outcomes: Outcomes, columns: Mapping[str, Array]) -> dict[str, Answer | str]:
        """Regress on how the mother behaves, beside how other neighbours do, since kin also share their ground."""
        likeness, is_speed = self._stacked(_likeness), self.behaviour == "speed"
        if is_speed:
            # The faster tip of a split is read as the mother, which alone would make the two speeds alike.
            likeness[self.column(_kind)[:, 0] == 0, 0] = np.nan
        known = np.isfinite(likeness[:, 0])
        if not known.any():
            return {"mother": "no branch has a mother that shows it" + " beyond a side branch" * is_speed}
        controls = [outcomes.controls, known[:, None], np.ones((len(known), 1)), likeness[:, 1:]]
        if is_speed:
            controls += [self._levels(), self.column(circumstances)[:, :-2], self.column(_kind)]
        between = replace(outcomes, controls=np.hstack(controls), stratum=None, modifiers=outcomes.modifiers[:, :0])
        others = {f"given {name}": each[:, ::3] for name, each in columns.items()}
        return _answers(between, {"mother": np.nan_to_num(likeness[:, :1])}, others)

    def _levels(self) -> Array:
        return (self._colony[:, None] == np.unique(self._colony)).astype(float)

    def _stacked(self, values: Callable[[Steps, Observed], Array]) -> Array:
        each = zip(self.tracks, self.observed, self._rows, strict=True)
        return np.concatenate([values(track.steps, observed)[rows] for track, observed, rows in each if len(rows)])

    def _numbered(self, labels: Callable[[Steps, Observed], Array]) -> Array:
        """Number the labels of all colonies from 0."""
        return np.unique(self._stacked(labels) * len(self.tracks) + self._colony, return_inverse=True)[1]


def _answers(outcomes: Outcomes, asked: Mapping[str, Array], others: Mapping[str, Array]) -> dict[str, Answer | str]:
    try:
        regression = Regression(outcomes, {**asked, **others}, always=others.keys() & {"own bends"})
    except NotEstimableError as error:
        return dict.fromkeys(asked, str(error))
    answers: dict[str, Answer | str] = {}
    for name, columns in asked.items():
        try:
            # A steady turn is what made the last bends, so they would explain it away.
            slope = regression.slope(name, ("own bends", "own trail") if name == "chirality" else ())
        except NotEstimableError as error:
            answers[name] = str(error)
            continue
        squares = columns[:, slope.best] ** 2
        answers[name] = Answer(slope, float(np.sqrt(squares @ squares / squares.sum())))
    return answers


def _kind(steps: Steps) -> Array:
    return np.column_stack([steps.branches.is_side, steps.branches.is_split])[steps.branch]


def _modifiers(steps: Steps) -> Array:
    """Return what may change a cue's strength: the tip's pace, the crowd round it, and its branch's being new."""
    crowd = np.log1p(steps.surroundings.trail[:, :7].sum(axis=(1, 2)))
    return np.column_stack([pace(steps), crowd, 1 / np.maximum(steps.number, 1)])


def _harmonics(steps: Steps) -> Array:
    """Return pulls by which a turn may follow the way out, or a direction, otherwise than by its bearing's sine."""
    bearing = steps.outward * steps.heading.conj()
    return (
        np.column_stack([bearing**2, steps.heading.conj() ** 2, 1j * steps.heading.conj() ** 2])
        * steps.heading[:, None]
    )


def _likeness(steps: Steps, observed: Observed) -> Array:
    """Return for each step how far its mother's behaviour, and that of other branches nearby, is from the usual."""
    rows = np.flatnonzero(observed.shown)
    usual = np.column_stack([observed.controls, circumstances(steps)[:, :-2], _kind(steps), np.ones(len(steps))])[rows]
    residuals = np.full(len(steps), np.nan)
    residuals[rows] = observed.values[rows] - usual @ np.linalg.lstsq(usual, observed.values[rows])[0]
    points = np.column_stack([steps.position.real, steps.position.imag])[rows]
    near = rows[KDTree(points).query(points, range(1, min(_NEIGHBOURS, len(rows)) + 1))[1]]
    own, mother = steps.branch[rows, None], steps.branches.mother
    counts = (steps.branch[near] != own) & (steps.branch[near] != mother[own]) & (mother[steps.branch[near]] != own)
    neighbours = np.zeros(len(steps))
    neighbours[rows] = (residuals[near] * counts).sum(axis=1) / np.maximum(counts.sum(axis=1), 1)
    return np.column_stack([steps.of_mother(residuals), neighbours])
