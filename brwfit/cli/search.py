"""`brwfit search` fits models to the observed colonies, and writes a study folder with its report."""

import argparse
from pathlib import Path
from typing import Any

from brwfit.cli import options as shared
from brwfit.cli.options import meaning_of
from brwfit.search.settings import SAMPLERS
from brwfit.study.settings import StudySettings

USAGE = "--target IMAGE [IMAGE ...]"
EXAMPLES = """\
examples:
  brwfit search --target colony_fig3a.png           a bundled, synthetic stand-in
  brwfit search --target trypanosome                real colonies, already measured
  brwfit search --target plates/ --out results/wt   a folder of replicates
  brwfit search --target series.csv                 a table of frames: growth rules in µm and hours
  brwfit search --target film.mp4 --interval 0.5    a film whose frames are half an hour apart
  brwfit search --target plates/ --model my.py:eden dla  your own model, and a rival
  brwfit search --out results/wt --trials 4000      extend that study

Run the same command again to resume a study that was stopped.
"""
_NUMBERS = ("trials", "seed", "batch", "runs", "frame")
_SETTINGS = (*_NUMBERS, "sampler", "condition", "until", "forecast", "split_window")


def declare(parser: argparse.ArgumentParser) -> None:
    many: dict[str, Any] = {"nargs": "+", "action": "extend"}
    meaning = f"your colonies, as replicates of one condition: {meaning_of('targets')}"
    parser.add_argument("--target", metavar="IMAGE", help=meaning, **many)
    meaning = f"models to fit: {shared.MODELS} (default: paper and colony; colony for a series)"
    parser.add_argument("--model", metavar="M", help=meaning, **many)
    shared.add_own_observables(parser)
    parser.add_argument("--out", type=Path, metavar="DIR", help="the study folder (default: one in results/)")
    shared.add_config(parser)
    parser.add_argument("--condition", metavar="NAME", help=meaning_of("condition"))
    for name in _NUMBERS:
        parser.add_argument(f"--{name}", type=int, metavar="N", help=meaning_of(name))
    parser.add_argument("--sampler", choices=SAMPLERS, help=meaning_of("sampler"))
    meaning = "start no trials after this, and report on those that are done"
    parser.add_argument("--timeout", type=float, metavar="SECONDS", help=meaning)
    parser.add_argument("--storage", metavar="URL", help="also keep the trials in this Optuna database")
    shared.add_workers(parser)
    shared.add_film(parser, until=meaning_of("until"), forecast=meaning_of("forecast"))
    shared.add_digitizing(parser)


def run(options: argparse.Namespace) -> None:
    given = shared.settings(options, _SETTINGS)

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
        settings = StudySettings.from_dict(given)
        for specimen in load_dataset(targets, settings.digitize, Progress(), film=settings):
            if isinstance(specimen.content, Path):
                shared.save_digitizing(specimen.content, shared.digitizing(options))
    print_closing_lines(fit.folder, options.model or [], options.observable or [])
