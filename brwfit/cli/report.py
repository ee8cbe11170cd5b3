import argparse

from brwfit.cli.options import add_folder

EXAMPLES = "example:\n  brwfit report results/wt\n"
declare = add_folder


def run(options: argparse.Namespace) -> None:
    from brwfit.report.page import write_report
    from brwfit.study.folder import StudyFolder

    folder = StudyFolder.existing(options.folder)
    with folder.held():
        print(write_report(folder).resolve().as_uri())
