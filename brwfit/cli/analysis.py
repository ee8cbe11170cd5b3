"""What the commands that work on a finished study share."""

import argparse

from brwfit.cli.main import printable
from brwfit.study.folder import StudyFolder
from brwfit.study.study import Study
from brwfit.study.supplied import Supplied


def study_of(options: argparse.Namespace) -> Study:
    return Study(StudyFolder.existing(options.folder), Supplied.of(options.model, options.observable))


def seed_of(options: argparse.Namespace, study: Study) -> int:
    return study.folder.settings.seed if options.seed is None else options.seed


def print_heading(folder: StudyFolder, name: str) -> None:
    synthetic = ", fitted to a synthetic image" if any(row.synthetic for row in folder.targets) else ""
    print(printable(f"The {name} model{synthetic}. Report: {folder.report.resolve().as_uri()}"), end="\n\n")
