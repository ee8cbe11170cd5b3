"""What `posterior` and `compare` do before and after their own work."""

import argparse
from collections.abc import Callable
from typing import Any

from brwfit.cli.terminal import Terminal
from brwfit.inference.analyses import chosen_family
from brwfit.search.pool import Pool
from brwfit.study.folder import StudyFolder

Analysis = Callable[[StudyFolder, str, int, Pool, Terminal], None]


def analyse(options: argparse.Namespace, analysis: Analysis) -> dict[str, Any]:
    """Run it on the held folder, write the report again, and return the family's part of the summary."""
    folder, pool = StudyFolder.existing(options.folder), Pool(options.jobs, options.scheduler)
    family = chosen_family(folder, options.model)
    folder.check_same(folder.settings, None)
    with folder.held(), pool, Terminal() as terminal:
        analysis(folder, family, folder.settings.seed if options.seed is None else options.seed, pool, terminal)
        from brwfit.report.page import write_report

        write_report(folder)
    synthetic = ", fitted to a synthetic image" * any(row.synthetic for row in folder.targets)
    print(f"The {family} family{synthetic}. Report: {folder.report.resolve().as_uri()}\n")
    return folder.summary()["models"][family]
