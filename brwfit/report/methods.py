"""A methods paragraph, from what a study really did."""

from brwfit.assays.growth.record import TimedRecord
from brwfit.assays.objective import FEWEST_FOR_SPREAD, TYPICAL_WEIGHT
from brwfit.study.folder import StudyFolder
from brwfit.study.results import ModelResult, Summary

_SAMPLERS = {
    "guided": "a Gaussian sampler guided by a regression of the observables on the parameters",
    "gauss-newton": "damped Gauss-Newton steps on a local regression of the observables on the parameters",
    "cmaes": "CMA-ES",
    "tpe": "the tree-structured Parzen estimator",
    "random": "random search",
}
_BUILT_IN = {
    "paper": "the branching random walk of Ajax et al. (paper)",
    "colony": "a branching random walk after Ajax et al. with trails and a body (colony)",
    "dla": "diffusion-limited aggregation (dla)",
}
_POSTERIORS = {
    "abc": "sequential ABC with regression adjustment and importance weights",
    "synthetic likelihood": "a synthetic likelihood learned by regression, sampled by sequential Monte Carlo",
}
_TYPICAL = "the typical spread between replicates in brwfit's three bundled sets of trypanosome and yeast colonies"
_CHECKSUM_DIGITS = 12


def noise_source(folder: StudyFolder) -> str:
    count = len(folder.targets)
    if folder.timed:
        text = "Each number was divided by a declared tolerance, which is tightest for the growth rules."
    elif count == 1:
        text = f"One image shows no spread of its own, so the noise of each observable was {_TYPICAL}."
    else:
        text = (
            f"The noise of each observable was its standard deviation over the {count} replicates, drawn toward "
            f"{_TYPICAL}, which counted as {TYPICAL_WEIGHT} more replicates."
        )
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
    score = "the energy score"
    if folder.timed:
        score = "the root mean square of the runs' mean residuals"
    elif len(folder.targets) >= FEWEST_FOR_SPREAD:
        score += " plus a penalty on the difference in spread"
    choice = "The best trials were run again to choose a winner"
    if settings.sampler == "gauss-newton":
        choice = "The last step gave the fit"
    sentences = [
        f"With brwfit {versions['brwfit']}, {_subject(folder)} fitted by {_models(folder)}.",
        _measurement(folder),
        noise_source(folder),
        f"Optuna {versions['optuna']} minimised {score} with {_SAMPLERS[settings.sampler]}, in {budgets} "
        f"({settings.runs} runs a trial, batches of {settings.batch}, seed {settings.seed}).",
        f"{choice}, which was scored on {settings.fresh_runs} runs with "
        "seeds used for nothing else; the verdict compares the targets with those runs.",
    ]
    for name, model in summary.models.items():
        if emulator := folder.provenance.models[name].emulator:
            sentences.append(f"The {name} model's search was aided by {emulator}, a network trained on simulations.")
        sentences += _analyses(name, model)
    return " ".join(sentences)


def _subject(folder: StudyFolder) -> str:
    count = len(folder.targets)
    synthetic = sum(row.synthetic for row in folder.targets)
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


def _measurement(folder: StudyFolder) -> str:
    settings, objective = folder.settings, folder.objective
    weights = ", ".join(f"{name} {weight:g}" for name, weight in settings.observables.items())
    weighting = f"with weights of 1 but for {weights}" if weights else "each family counting alike"
    if folder.timed:
        return _timed_measurement(folder.timed, objective.used.sum()) + f" Weights were 1 but for {weights}." * bool(
            weights
        )
    return (
        f"Real and simulated masks were centred and scaled to a {settings.frame}-pixel frame and described by "
        f"{objective.used.sum()} numbers in {len(objective.families)} families ({', '.join(objective.families)}), "
        f"{weighting}."
    )


def _timed_measurement(timed: TimedRecord, numbers: int) -> str:
    source = "The traced lineages and the simulated trees were"
    if timed.from_images:
        source = (
            "Simulated colonies were drawn at the times and pixel size of the photographs. A timed tree was traced "
            "from real and simulated frames alike, and"
        )
    return (
        f"{source} described up to {timed.end_time:g} {timed.time_unit} by {numbers} numbers of branching events, "
        f"speeds and growth curves. A branch that started within {timed.settings.split_window:g} {timed.time_unit} of "
        "its mother's tip passing counted as a split."
    )


def _analyses(name: str, model: ModelResult) -> list[str]:
    sentences = []
    if model.growth:
        sentences.append(
            f"Growth rules are medians over the {name} model's own trees. Their 90% intervals come from calibrating "
            "each measured number against the true rule in simulations, and allow for sampling, for the other "
            "parameters, for the fit's residual, and for the gap to the direct reading."
        )
    if posterior := model.posterior:
        sentences.append(
            f"Intervals for the {name} model are from {_POSTERIORS[posterior.method]}, "
            f"under a prior that is uniform over the search ranges ({posterior.simulations} "
            f"simulations, {posterior.effective_samples} effective samples, seed {posterior.seed})."
        )
    if comparison := model.comparison:
        sentences.append(
            f"Mechanisms of the {name} model were compared by fitting again with each switched off, in "
            f"{comparison.repeats} searches of {comparison.trials} trials each (seed {comparison.seed})."
        )
    if simple := model.simplification:
        sentences.append(
            f"The {name} model was simplified by backward elimination, with {simple.trials} trials for each size "
            f"(seed {simple.seed})."
        )
    return sentences
