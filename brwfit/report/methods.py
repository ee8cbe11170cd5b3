"""The methods paragraph is written from what a study really did."""

from brwfit.assays.objective import FEWEST_FOR_SPREAD
from brwfit.report.presentations import presentation_of
from brwfit.search.settings import STEPPING_SAMPLERS
from brwfit.study.folder import StudyFolder
from brwfit.study.results import ModelResult, Summary

_SAMPLERS = {
    "guided": "a Gaussian sampler guided by a regression of the observables on the parameters",
    "gauss-newton": "damped Gauss-Newton steps on a local regression of the observables on the parameters",
    "multifidelity": "damped Gauss-Newton steps, with the Jacobian from the runs' own trees and the residuals from "
    "runs that were measured as the observed colonies were",
    "cmaes": "CMA-ES",
    "tpe": "the tree-structured Parzen estimator",
    "random": "random search",
}
_BUILT_IN = {
    "paper": "the branching random walk of Ajax et al. (paper)",
    "colony": "a branching random walk after Ajax et al. with trails and a body (colony)",
    "dla": "diffusion-limited aggregation (dla)",
}
_CHECKSUM_DIGITS = 12


def noise_source(folder: StudyFolder) -> str:
    count = len(folder.targets)
    text = presentation_of(folder).noise()
    if added := [record.name for record in folder.observables.records if record.checksum]:
        source = "the replicates alone" if count >= FEWEST_FOR_SPREAD else "runs of the models"
        text += f" That of the added {', '.join(added)} came from {source}."
    return text


def methods(folder: StudyFolder, summary: Summary) -> str:
    settings, versions = folder.settings, folder.provenance.versions
    budgets = " and ".join(
        f"{model.trials} trials over {len(model.parameters)} parameters of the {name} model"
        for name, model in summary.models.items()
    )
    presentation = presentation_of(folder)
    weights = ", ".join(f"{name} {weight:g}" for name, weight in settings.observables.items())
    choice = "The best trials were run again to choose a winner"
    if settings.sampler in STEPPING_SAMPLERS:
        choice = "The last step gave the fit"
    runs = f"up to {settings.runs}" if settings.sampler == "multifidelity" else settings.runs
    sentences = [
        f"With brwfit {versions['brwfit']}, {_subject(folder)} fitted by {_models(folder)}.",
        presentation.measurement(weights),
        noise_source(folder),
        f"Optuna {versions['optuna']} minimised {presentation.score()} with {_SAMPLERS[settings.sampler]}, "
        f"in {budgets} ({runs} runs a trial, batches of {settings.batch}, seed {settings.seed}).",
        f"{choice}, which was scored on {settings.fresh_runs} new runs, with "
        "seeds used for nothing else; the verdict compares the observed colonies with those runs.",
    ]
    for name, model in summary.models.items():
        if emulator := folder.provenance.models[name].emulator:
            sentences.append(f"The {name} model's search was aided by {emulator}, a network trained on simulations.")
        sentences += _analyses(name, model)
    return " ".join(sentences)


def _subject(folder: StudyFolder) -> str:
    count = len(folder.targets)
    synthetic = sum(target.synthetic for target in folder.targets)
    if count == 1:
        return "one colony (a synthetic image) was" if synthetic else "one colony was"
    return (
        f"{count} replicate colonies ({synthetic} synthetic) were" if synthetic else f"{count} replicate colonies were"
    )


def _models(folder: StudyFolder) -> str:
    return " and by ".join(
        f"the authors' own model {name} (source checksum {record.checksum[:_CHECKSUM_DIGITS]})"
        if record.checksum
        else _BUILT_IN.get(name, name)
        for name, record in folder.provenance.models.items()
    )


def _analyses(name: str, model: ModelResult) -> list[str]:
    sentences = []
    if any(rule.fitted is not None for rule in model.growth.values()):
        sentences.append(
            "Growth rules are medians of the colonies' direct readings, with 90% Student's t intervals; with fewer "
            f"than three colonies, the spread was that of the {name} model's runs or of resampled branches. Readings "
            "from frames were corrected for the bias of tracing by a parametric bootstrap, and their intervals are "
            "Imbens and Manski's for a true bias between none and twice that."
        )
    elif model.growth:  # The summary is of release 0.2.0.
        sentences.append(f"Growth rules are medians over the {name} model's own trees, with 90% intervals.")
    return sentences + [section.method_text(name) for section in model.sections().values()]
