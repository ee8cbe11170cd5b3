"""The analyses of a study folder. Each stores its results there and adds them to the summary."""

import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from brwfit.common.errors import InputError
from brwfit.common.files import csv_text, read_json, write_atomic, write_json
from brwfit.common.progress import Progress
from brwfit.inference import compare
from brwfit.inference.intervals import describe, table_of
from brwfit.inference.posterior import runs_per_draw, sample_posterior
from brwfit.inference.verdict import verdict
from brwfit.search.family import FamilySearch
from brwfit.search.pool import Pool
from brwfit.search.settings import COMPARE_TRIALS, FORMAT_VERSION
from brwfit.study.folder import StudyFolder
from brwfit.study.journal import Ledger

_ADDED_LATER = ("intervals", "posterior", "comparison")


def samples_file(folder: StudyFolder, family: str) -> Path:
    return folder.path / f"posterior-{family}.csv"


def add_verdicts(folder: StudyFolder, summary: dict[str, Any]) -> dict[str, Any]:
    """Complete and write a new search's summary. Earlier analyses stay: they depend on the targets alone."""
    earlier = folder.summary()["models"] if folder.summary_file.exists() else {}
    for family, model in summary["models"].items():
        model["verdict"] = verdict(folder.yardstick, folder.fresh_runs(family))
        model |= {key: value for key, value in earlier.get(family, {}).items() if key in _ADDED_LATER}
    write_json(folder.summary_file, summary)
    return summary


def chosen_family(folder: StudyFolder, family: str | None) -> str:
    summary = folder.summary()
    if family and family not in summary["models"]:
        raise InputError(f"{folder.path} did not fit the {family} family; choose {' or '.join(summary['models'])}")
    return family or summary["best_model"]


def add_posterior(
    folder: StudyFolder, family: str, simulations: int, seed: int, pool: Pool, progress: Progress
) -> None:
    trials = Ledger(folder.journal, folder.artifacts).trials(family)
    search = FamilySearch(family, folder.space(family), folder.settings, folder.yardstick, trials)
    store = folder.path / "simulations" / f"posterior-{family}-{simulations}-{seed}"
    posterior = sample_posterior(search, simulations, seed, pool, progress, store)
    found = describe(search.space, posterior)
    rows = zip(posterior.weights.tolist(), table_of(search.space, posterior.points), strict=True)
    cells = ([float(f"{weight:.5g}"), *row.values()] for weight, row in rows)
    write_atomic(samples_file(folder, family), csv_text(["weight", *search.space.names], cells))
    method = {"simulations": simulations, "seed": seed, "runs_per_draw": runs_per_draw(folder.yardstick.targets)}
    _update(folder, family, {"intervals": found.pop("intervals"), "posterior": method | found}, progress)


def add_comparison(
    folder: StudyFolder,
    family: str,
    extra: Sequence[str],
    trials: int | None,
    repeats: int,
    seed: int,
    pool: Pool,
    progress: Progress,
) -> None:
    space, trials = (folder.space(family), trials or min(folder.summary()["models"][family]["trials"], COMPARE_TRIALS))
    variants = compare.variants(space, extra)
    path = folder.path / "simulations" / f"compare-{family}-{trials}-{seed}.json"
    done = read_json(path, FORMAT_VERSION)["fits"] if path.exists() else {}
    stored = sum(min(len(done.get(label, [])), repeats) for label in variants)
    progress.start("Fitting without each mechanism", len(variants) * repeats * trials, stored * trials)
    for repeat in range(repeats):
        for label, off in variants.items():
            if len(done.setdefault(label, [])) <= repeat:
                settings = folder.settings.model_copy(update={"seed": zlib.crc32(f"{seed} {label} {repeat}".encode())})
                done[label].append(
                    compare.refit(family, space.holding(off), settings, folder.yardstick, trials, pool, progress)
                )
                write_json(path, {"format_version": FORMAT_VERSION, "fits": done})
    ranking = compare.rank({label: done[label][:repeats] for label in variants})
    rows = [row | {"switched_off": list(variants[row["variant"]])} for row in ranking]
    _update(
        folder, family, {"comparison": {"trials": trials, "repeats": repeats, "seed": seed, "ranking": rows}}, progress
    )


def _update(folder: StudyFolder, family: str, entries: dict[str, Any], progress: Progress) -> None:
    summary = folder.summary()
    for key, value in entries.items():
        if key != "intervals" and summary["models"][family].get(key, value) != value:
            progress.note(
                f"This {key} replaces an earlier one, whose simulations are kept: repeat its command to restore it."
            )
    summary["models"][family] |= entries
    write_json(folder.summary_file, summary)
