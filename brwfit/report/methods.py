"""A methods paragraph, from what a study really did."""

from typing import Any

from brwfit.observables.distance import FEWEST_FOR_SPREAD, TYPICAL_WEIGHT
from brwfit.study.folder import StudyFolder

_SAMPLERS = {
    "guided": "a Gaussian sampler guided by a regression of the observables on the parameters",
    "cmaes": "CMA-ES",
    "tpe": "the tree-structured Parzen estimator",
    "random": "random search",
}


def noise_source(targets: int) -> str:
    typical = "the typical spread between replicates in brwfit's three bundled sets of trypanosome and yeast colonies"
    if targets == 1:
        return f"One image shows no spread of its own, so the noise of each observable was {typical}."
    return (
        f"The noise of each observable was its standard deviation over the {targets} replicates, drawn toward "
        f"{typical}, which counted as {TYPICAL_WEIGHT} more replicates."
    )


def methods(folder: StudyFolder, summary: dict[str, Any]) -> str:
    settings, versions, yardstick = folder.settings, folder.provenance["versions"], folder.yardstick
    count, synthetic = len(folder.targets), sum(row.synthetic for row in folder.targets)
    subject = "one colony" if count == 1 else f"{count} replicate colonies"
    subject += " (a synthetic image)" if count == synthetic == 1 else f" ({synthetic} synthetic)" * bool(synthetic)
    weights = ", ".join(f"{name} {weight:g}" for name, weight in settings.observables.items())
    budgets = " and ".join(
        f"{model['trials']} trials over {len(model['parameters'])} parameters of the {family} family"
        for family, model in summary["models"].items()
    )
    score = "the energy score" + " plus a penalty on the difference in spread" * (count >= FEWEST_FOR_SPREAD)
    sentences = [
        f"Branching random walks after Ajax et al. were fitted to {subject} with brwfit {versions['brwfit']}.",
        f"Real and simulated masks were centred and scaled to a {settings.frame}-pixel frame and described by "
        f"{yardstick.within_family.any(axis=1).sum()} numbers in {len(yardstick.families)} families "
        f"({', '.join(yardstick.families)}), "
        + (f"with weights of 1 but for {weights}." if weights else "each family counting alike."),
        noise_source(count),
        f"Optuna {versions['optuna']} minimised {score} with {_SAMPLERS[settings.sampler]}, in {budgets} "
        f"({settings.runs} runs a trial, batches of {settings.batch}, seed {settings.seed}).",
        f"The best trials were run again to choose a winner, which was scored on {settings.fresh_runs} runs with "
        "seeds used for nothing else; the verdict compares the targets with those runs.",
    ]
    for family, model in summary["models"].items():
        if posterior := model.get("posterior"):
            sentences.append(
                f"Intervals for the {family} family are from sequential ABC with regression adjustment and importance "
                f"weights, under a prior that is uniform over the search ranges ({posterior['simulations']} "
                f"simulations, {posterior['effective_samples']} effective samples, seed {posterior['seed']})."
            )
        if comparison := model.get("comparison"):
            sentences.append(
                f"Mechanisms of the {family} family were compared by fitting again with each switched off, in "
                f"{comparison['repeats']} searches of {comparison['trials']} trials each (seed {comparison['seed']})."
            )
    return " ".join(sentences)
