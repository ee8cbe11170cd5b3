"""The findings say what a study has and has not shown, in a biologist's words, for the report and the terminal."""

from collections.abc import Sequence
from dataclasses import dataclass

from brwfit.assays.objective import FEWEST_FOR_SPREAD
from brwfit.inference.ablation import Variant
from brwfit.inference.simplify import Simplification
from brwfit.model.walks import COUSIN_RADII, GENEALOGY, KINSHIP, PERSISTENCE
from brwfit.report.numbers import span_text
from brwfit.report.presentation import Finding
from brwfit.report.presentations import presentation_of
from brwfit.study.folder import StudyFolder
from brwfit.study.results import ModelResult, Summary

NEAREST_MISS = (
    "In some observables your colonies are unlike this model's runs, "
    "so the intervals describe its nearest miss and may be too narrow."
)
NO_EVIDENCE = (
    '"No evidence" means that repeated searches differ by as much as the variants do. '
    "It does not show that the mechanism is absent."
)
_PARAMETERS_SHOWN = 6


@dataclass(frozen=True)
class Findings:
    """These are a study's findings. `measured` need no model.

    `constrained` are the best model's parameters, and are given only where it reproduces the targets.
    """

    given: str
    measured: list[Finding]
    constrained: list[Finding]
    learned: list[str]
    not_learned: list[str]
    advice: list[str]


def findings_of(folder: StudyFolder, summary: Summary) -> Findings:
    model = summary.models[summary.best_model]
    presentation = presentation_of(folder)
    return Findings(
        given=presentation.given(_colonies(folder)),
        measured=presentation.measured(),
        constrained=_constrained(folder, summary.best_model, model),
        learned=_learned(model) if model.verdict.reproduces else [],
        not_learned=presentation.not_learned(model) + _not_learned(model),
        advice=presentation.advice(model) + _advice(len(folder.targets), presentation.enough_replicates, model),
    )


def constrained_in(model: ModelResult) -> list[str]:
    """Return the parameters that are findings, the best known first. A model not shown to match has none."""
    posterior = model.posterior
    if not posterior or posterior.extrapolated or not model.verdict.reproduces:
        return []
    return sorted(posterior.constrained, key=posterior.width_over_prior.__getitem__)


def is_nearest_miss(model: ModelResult) -> bool:
    """Return whether the model has intervals, although its runs are unlike the observed colonies."""
    return model.posterior is not None and (model.posterior.extrapolated or model.verdict.reproduces is False)


def genealogy_lines(ranking: Sequence[Variant]) -> list[str]:
    """Say whether a fit needs persistence, which any walk has, or kinship, if both were tried."""
    findings = {row.variant: row.finding for row in ranking}
    if not {PERSISTENCE, KINSHIP} <= findings.keys():
        return []
    persistence = "matters" if findings[PERSISTENCE] == "matters" else "is not shown to matter"
    helps = "matters" in (findings[KINSHIP], findings.get(COUSIN_RADII))
    kinship = "improves the fit" if helps else "is not shown to improve the fit"
    line = f"Persistence, a tip's keeping its heading, {persistence}. Kinship, steering by relatives, {kinship}."
    if findings.get(GENEALOGY) == "matters" != findings[PERSISTENCE]:
        held = {row.variant: row.switched_off for row in ranking}
        further = [name for name in held[GENEALOGY] if name not in held[PERSISTENCE]]
        line += f" Genealogy as a whole does matter, and it also has {', '.join(further)}."
    return [line]


def simplification_lines(simple: Simplification) -> list[str]:
    smallest = simple.smallest
    if not smallest.held:
        return ["No smaller model was found that fits within 10% of the full one's distance."]
    middle = "the middle of a range" if simple.centred_ranges else "a usual value"
    names_by_state = {
        "Free": list(smallest.free),
        "Switched off": [name for name, value in smallest.held.items() if value == 0],
        f"Held at {middle}": [name for name, value in smallest.held.items() if value != 0],
    }
    lines = [f"{title}: {', '.join(names)}." for title, names in names_by_state.items() if names]
    if simple.centred_ranges and any(smallest.held.values()):
        lines.append(
            "Most ranges are centred on direct readings of your colonies. So a parameter that is held at the middle "
            "still takes its value from the data: it needs no search, but the model may well need it."
        )
    for rival in simple.equally_good:
        (freed,) = rival.free.keys() - smallest.free.keys()
        (held,) = smallest.free.keys() - rival.free.keys()
        lines.append(f"With {freed} free in place of {held}, it fits as well (ratio {rival.ratio:.2f}).")
    if simple.equally_good:
        lines.append("So the data do not choose between these small models.")
    return lines


def _colonies(folder: StudyFolder) -> str:
    count = len(folder.targets)
    synthetic = "synthetic " if all(target.synthetic for target in folder.targets) else ""
    return f"one {synthetic}colony" if count == 1 else f"each of {count} {synthetic}replicate colonies"


def _constrained(folder: StudyFolder, name: str, model: ModelResult) -> list[Finding]:
    posterior, record = model.posterior, folder.provenance.models[name]
    if not posterior:
        return []
    return [
        Finding(
            title=parameter,
            value=span_text([posterior.medians[parameter]], record.units[parameter]),
            interval=span_text(list(posterior.intervals[parameter]), ""),
            meaning=record.meanings[parameter],
        )
        for parameter in constrained_in(model)[:_PARAMETERS_SHOWN]
    ]


def _learned(model: ModelResult) -> list[str]:
    sentences = []
    if model.posterior and model.posterior.centred_prior and constrained_in(model):
        sentences.append("The searched ranges were centred on these same colonies, so the intervals may be too narrow.")
    ranking = model.comparison.ranking if model.comparison else []
    matter = [row for row in ranking if row.finding == "matters"]
    if needed := [row.variant for row in matter if not row.added]:
        sentences.append(f"The fit is worse {', and '.join(needed)}.")
    if helpful := [row.variant for row in matter if row.added]:
        sentences.append(f"The fit is better {', and '.join(helpful)}.")
    sentences += genealogy_lines(ranking)
    if (simple := model.simplification) and simple.smallest.held:
        others = " Other models of that size fit as well." if simple.equally_good else ""
        free = f"{len(simple.smallest.free)} of its {len(model.parameters)} parameters"
        sentences.append(f"With only {free} free, the distance is {simple.smallest.ratio:.2f} times as large.{others}")
        if simple.centred_ranges and any(simple.smallest.held.values()):
            sentences.append("Those that are held but not switched off still take their values from your colonies.")
    return sentences


def _not_learned(model: ModelResult) -> list[str]:
    sentences, posterior, total = [], model.posterior, len(model.parameters)
    if model.verdict.reproduces is None:
        sentences.append("The model's parameters: they are no finding until the data can tell whether it matches.")
    elif not model.verdict.reproduces:
        sentences.append("The model's parameters: it does not match, so they describe only its nearest miss.")
    elif not posterior:
        sentences.append(f"Which of the model's {total} parameters are determined; brwfit posterior says that.")
    elif posterior.extrapolated:
        sentences.append("The model's parameters: in their details, your colonies are unlike all its runs.")
    elif left := total - len(posterior.constrained):
        sentences.append(f"{left} of the model's {total} parameters: very different values of them fit as well.")
    return sentences


def _advice(count: int, wanted: int, model: ModelResult) -> list[str]:
    advice = []
    if count < FEWEST_FOR_SPREAD:
        advice.append(f"Replicates: {wanted} colonies would show how much yours differ, which is only assumed now.")
    elif count < wanted or model.verdict.reproduces is None:
        advice.append("More replicates would sharpen the verdict and narrow the intervals.")
    return advice
