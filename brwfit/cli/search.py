"""`brwfit search` fits models to the targets, and writes a study folder with its report."""

import argparse
from pathlib import Path
from typing import Any

from brwfit.cli import options as shared
from brwfit.model.names import DEFAULT_TRIALS
from brwfit.search.settings import SAMPLERS
from brwfit.study.settings import StudySettings

EXAMPLES = """\
examples:
  brwfit search --target colony_fig3a.png           a bundled, synthetic stand-in
  brwfit search --target trypanosome                real colonies, already measured
  brwfit search --target plates/ --out results/wt   a folder of replicates
  brwfit search --target series.csv                 a time-lapse: growth rules in µm and hours
  brwfit search --target film.mp4 --interval 0.5    a video or a folder of frames, half an hour apart
  brwfit search --target plates/ --model my.py:eden dla   your own model, and a rival
  brwfit search --out results/wt --trials 4000      extend that study

Run the same command again to resume a study that was stopped.
"""
_NUMBERS = ("trials", "seed", "batch", "runs", "frame")
_SETTINGS = (*_NUMBERS, "sampler", "condition", "until", "forecast", "split_window")


def declare(parser: argparse.ArgumentParser) -> None:
    def meaning(name: str) -> str:
        field = StudySettings.model_fields[name]
        default = f" (default: {field.default})" if isinstance(field.default, int | str) else ""
        return f"{field.description}{default}"

    many: dict[str, Any] = {"nargs": "+", "action": "extend"}
    parser.add_argument("--target", metavar="T", help=f"replicates of one condition: {meaning('targets')}", **many)
    choices = f"{', '.join(DEFAULT_TRIALS)}, or FILE.py:NAME for your own"
    usual = "paper and colony; colony for a series"
    parser.add_argument("--model", metavar="M", help=f"{meaning('models')}: {choices} (default: {usual})", **many)
    shared.add_own_observables(parser)
    parser.add_argument("--out", type=Path, metavar="DIR", help="the study folder (default: one in results/)")
    parser.add_argument("--config", type=Path, metavar="FILE", help="a study file, which the other options override")
    for name in _NUMBERS:
        parser.add_argument(f"--{name}", type=int, metavar="N", help=meaning(name))
    parser.add_argument("--condition", metavar="NAME", help=meaning("condition"))
    parser.add_argument("--until", type=float, metavar="HOURS", help=meaning("until"))
    parser.add_argument("--forecast", type=float, metavar="HOURS", help=meaning("forecast"))
    parser.add_argument("--split-window", type=float, metavar="HOURS", help=meaning("split_window").lower())
    parser.add_argument("--sampler", choices=SAMPLERS, help=meaning("sampler"))
    parser.add_argument(
        "--timeout", type=float, metavar="SECONDS", help="start no batch after this; report on the rest"
    )
    parser.add_argument("--storage", metavar="URL", help="also keep the trials in this Optuna database")
    shared.add_workers(parser)
    shared.add_film(parser)
    shared.add_digitizing(parser)


def run(options: argparse.Namespace) -> None:
    given = {name: value for name in _SETTINGS if (value := getattr(options, name)) is not None}
    given |= shared.film(options)
    if digitizing := shared.digitizing(options):
        given["digitize"] = digitizing
    settings = StudySettings.from_dict(given)

    from brwfit.api.fitting import search
    from brwfit.cli.closing import print_closing_lines
    from brwfit.cli.terminal import Terminal
    from brwfit.common.progress import Progress
    from brwfit.data.dataset import load_dataset
    from brwfit.search.workers.pool import Pool
    from brwfit.study.supplied import Supplied

    targets, pool = options.target or [], Pool(options.jobs, options.scheduler)
    with Terminal() as terminal:
        fit = search(
            targets,
            options.out,
            options.config,
            given=given,
            supplied=Supplied.of(options.model, options.observable),
            pool=pool,
            timeout=options.timeout,
            storage=options.storage,
            progress=terminal,
        )
    if options.save_options:
        for specimen in load_dataset(targets, settings.digitize, Progress(), film=settings):
            if isinstance(specimen.content, Path):
                shared.save_digitizing(specimen.content, digitizing)
    print_closing_lines(fit.folder, options.model or [], options.observable or [])
