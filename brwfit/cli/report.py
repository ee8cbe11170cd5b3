"""`brwfit report` writes the report of a study or a contrast again."""

import argparse

from brwfit.cli.options import add_folder

USAGE = "DIR"
EXAMPLES = "example:\n  brwfit report results/wt\n"
declare = add_folder


def run(options: argparse.Namespace) -> None:
    from brwfit.report.contrast.page import write_contrast_report
    from brwfit.report.page import write_report
    from brwfit.study.contrast.folder import ContrastFolder
    from brwfit.study.folder import StudyFolder

    if (contrast := ContrastFolder(options.folder)).is_contrast:
        with contrast.held():
            print(write_contrast_report(contrast).resolve().as_uri())
        return
    folder = StudyFolder.existing(options.folder)
    with folder.held():
        print(write_report(folder).resolve().as_uri())
