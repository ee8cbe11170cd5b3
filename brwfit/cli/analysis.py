"""The commands that work on a finished study open it and run their analyses here."""

import argparse
from collections.abc import Callable

from brwfit.api.analysing import analyse
from brwfit.cli.output import printable
from brwfit.cli.terminal import Terminal
from brwfit.inference.analysis import Analysis, Found
from brwfit.search.workers.pool import Pool
from brwfit.study.folder import StudyFolder
from brwfit.study.study import Study
from brwfit.study.supplied import Supplied


def study_of(options: argparse.Namespace) -> Study:
    return Study(StudyFolder.existing(options.folder), Supplied.of(options.model, options.observable))


def run_analysis(options: argparse.Namespace, seeded: Callable[[int], Analysis[Found]]) -> tuple[Study, str, Found]:
    """Run the analysis that `seeded` makes of a seed, and print a heading. The model's name is returned too."""
    study, pool = study_of(options), Pool(options.jobs, options.scheduler)
    folder = study.folder
    with Terminal() as terminal:
        analysis = seeded(folder.settings.seed if options.seed is None else options.seed)
        name, found = analyse(study, analysis, pool, terminal)
    synthetic = ", fitted to a synthetic image" if any(row.synthetic for row in folder.targets) else ""
    print(printable(f"The {name} model{synthetic}. Report: {folder.report.resolve().as_uri()}"), end="\n\n")
    return study, name, found
