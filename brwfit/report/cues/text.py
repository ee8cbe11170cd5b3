"""Cues in plain sentences. Turns are given in degrees along a round length, and other effects as percentages."""

import math
from dataclasses import dataclass

from brwfit.inference.cues.results import CueChange, Effect, Steering
from brwfit.inference.results import rounded

TITLES = {"turn": "Turning", "speed": "Speed", "branch": "Branching", "stop": "Stopping"}
ASSOCIATIONS = (
    "What is said of speed, branching, stopping, age and mothers is an association: crowds may slow tips, "
    "but slow tips also make crowds."
)
NOT_FOUND = "A cue whose interval leaves out 0 is still no finding if so many questions would give it by chance."
_NAMES = {
    "trail": "older trail",
    "kin": "kin, beyond other trail",
    "outward": "the way out",
    "direction": "a fixed direction",
    "chirality": "a steady turn",
    "age": "the branch's age",
    "mother": "its mother's habit",
}
# How tips turn, where the effect is negative and where it is positive.
_TURNS = {
    "trail": ("away from older trail", "toward older trail"),
    "kin": ("away from their kin more than from other trail", "toward their kin, compared with other trail"),
    "outward": ("toward the inoculum", "outward"),
    "chirality": ("steadily clockwise", "steadily anticlockwise"),
    "age": ("more clockwise as they age", "more anticlockwise as they age"),
    "mother": ("against their mother's curl", "the way that their mother curls"),
}
_DOINGS = {"speed": ("grow {} slower", "grow {} faster"), "branch": ("branch {} less", "branch {} more")}
_DOINGS["stop"] = ("stop {} less often", "stop {} more often")
_WHERE = {"trail": "among older trail", "kin": "among kin than among other trail", "outward": "when they head outward"}
_ACROSS = " when heading square to that way"
_MOTHERS = {"speed": "grows fast", "branch": "branches much", "stop": "stops soon"}
_FOLD = 2  # A larger ratio is written as such, and not in per cent.
_COMPASS = ("right", "top right", "top", "top left", "left", "bottom left", "bottom", "bottom right")


@dataclass(frozen=True)
class Wording:
    """The sentences about the cues of a set of colonies."""

    steering: Steering

    @property
    def given(self) -> str:
        found = self.steering
        colonies = "1 colony" if found.colonies == 1 else f"{found.colonies} colonies"
        source = "traced from frames" if found.from_images else "as given in lineages"
        steps = f"{found.steps:,} steps of {found.chord:g} {found.length_unit}"
        return f"{steps}, along {found.branches:,} branches of {colonies}, {source}."

    @property
    def round_length(self) -> float:
        """The power of ten nearest to two steps."""
        return 10.0 ** round(math.log10(2 * self.steering.chord))

    @property
    def turn_unit(self) -> str:
        return f"° in {self.round_length:,g} {self.steering.length_unit}"

    def found(self) -> list[str]:
        """Return a sentence for each finding, or one to say that there is none."""
        effects = list(self.steering.effects())
        if all(effect.value is None for *_, effect in effects):
            return ["No cue can be estimated: the record shows too few steps."]
        sentences = [self._finding(behaviour, cue, effect) for behaviour, cue, effect in effects if effect.found]
        return sentences or ["No cue is found."]

    def not_found(self, behaviour: str) -> str:
        """Say of one behaviour how large the effects that were not found may be, and which could not be estimated."""
        effects = {cue: each for name, cue, each in self.steering.effects() if name == behaviour and not each.found}
        reasons: dict[str, list[str]] = {}
        bounds = []
        for cue, effect in effects.items():
            if effect.low is None or effect.high is None or effect.reason:
                lead = "Not estimated" if effect.value is None else "Not counted"
                reasons.setdefault(f"{lead}: {{}}, as {effect.reason}.", []).append(name_of(cue))
            else:
                bounds.append(f"{name_of(cue)} ({self.interval(behaviour, cue, effect.low, effect.high)})")
        unit = f", in {self.turn_unit.replace('°', 'degrees')}" if behaviour == "turn" else ""
        sentences = [f"No effect is shown of these (95% intervals{unit}): {'; '.join(bounds)}."] * bool(bounds)
        for reason, names in reasons.items():
            is_all = len(names) == len(self.steering.cues[behaviour]) + len(self.steering.history[behaviour])
            sentences.append(reason.format("any effect" if is_all else "; ".join(names)))
        return f"{TITLES[behaviour]}. {' '.join(sentences)}" if sentences else ""

    def of_kin(self) -> str:
        """Say what is known of kin, where tips heed trail and no further effect of kin is found."""
        trail, kin = (self.steering.cues["turn"][cue] for cue in ("trail", "kin"))
        if not trail.found or kin.found or kin.low is None or kin.high is None:
            return ""
        largest = max(abs(kin.low), abs(kin.high))
        if largest >= abs(trail.value or 0):  # Kin may then count as much again as all trail does.
            return "The record is too small to show whether they tell kin from others."
        bound = self.amount("turn", largest, signed=False)
        return f"There is no sign that they tell kin from others, down to {bound}{self.turn_unit}."

    def headlines(self) -> list[str]:
        """Return what a first screen says."""
        first, *others = self.found()  # Where trail steers, that is the first.
        return [f"{first} {self.of_kin()}".strip(), *others]

    def caution(self) -> str:
        is_associated = any(effect.found and effect.association for *_, effect in self.steering.effects())
        return ASSOCIATIONS if is_associated else ""

    def amount(self, behaviour: str, value: float, signed: bool = True) -> str:
        """Write an effect to two figures: a turn in degrees for each `round_length`, and any other in per cent."""
        if behaviour != "turn" and value > math.log(_FOLD):
            return f"{rounded(math.exp(min(value, 20)), 2):,.10g}-fold"
        number = value * self.round_length if behaviour == "turn" else 100 * math.expm1(value)
        text = f"{rounded(number if signed else abs(number), 2):{'+' * signed},.10g}".replace("-", "−")
        return text if behaviour == "turn" else f"{text}%"

    def interval(self, behaviour: str, cue: str, low: float, high: float) -> str:
        text = f"{self.amount(behaviour, low)} to {self.amount(behaviour, high)}"
        return f"{text} per {self.steering.time_unit}" if cue == "age" else text

    def reach(self, effect: Effect) -> str:
        if effect.reach is None:
            return ""
        return f"about {rounded(effect.reach, 2):,.10g} {self.steering.length_unit}"

    def _finding(self, behaviour: str, cue: str, effect: Effect) -> str:
        assert effect.value is not None and effect.low is not None and effect.high is not None  # noqa: PT018
        is_positive = effect.value > 0
        size, *ends = (self.amount(behaviour, each, signed=False) for each in (effect.value, effect.low, effect.high))
        interval = f"(95% interval {' to '.join(ends if is_positive else ends[::-1])})"
        within = f", mostly within {self.reach(effect)}" if effect.reach else ""
        ageing = f" for each {self.steering.time_unit.removesuffix('s')} of age"
        if behaviour == "turn":
            if cue == "direction":
                way = f"toward {_side(effect.angle)}"
            else:
                way = _TURNS.get(cue, (f"away from {name_of(cue)}", f"toward {name_of(cue)}"))[is_positive]
            when = {"age": ageing, "outward": _ACROSS, "direction": _ACROSS}.get(cue, "")
            return f"Tips turn {way}{within}, by {size}{self.turn_unit}{when} {interval}."
        places = _WHERE | {
            "direction": f"when they head for {_side(effect.angle)}",
            "age": ageing.strip(),
            "mother": f"where their mother {_MOTHERS[behaviour]}",
        }
        where = places.get(cue, f"for each unit of {name_of(cue)}")
        return f"Tips {_DOINGS[behaviour][is_positive].format(size)} {where}{within} {interval}."


def name_of(cue: str) -> str:
    return _NAMES.get(cue, f"the cue '{cue}'")


def change_title(change: CueChange) -> str:
    cue = _side(change.angle) if change.cue == "direction" else name_of(change.cue)
    return f"{TITLES[change.behaviour].lower()} by {cue}"


def changes_text(changes: list[CueChange]) -> str:
    """Say which cues differ between a condition and the reference. It is empty if none does."""
    differing = [
        f"{change_title(each)}, from {rounded(each.reference, 2):+g} to {rounded(each.value, 2):+g} {each.unit}"
        for each in changes
        if each.differs
    ]
    return f"What steers its tips differs: {'; '.join(differing)}.".replace("-", "−") if differing else ""


def _side(angle: float | None) -> str:
    return "" if angle is None else f"the {_COMPASS[round(angle / 45) % len(_COMPASS)]} of the picture ({angle:g}°)"
