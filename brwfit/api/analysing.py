"""The methods of `Fit` and the commands add an analysis to a finished study by this one path."""

from brwfit.common.progress import Progress
from brwfit.inference.analysis import Analysis, Found
from brwfit.search.workers.pool import Pool
from brwfit.study.analyses import add_analysis, chosen_model
from brwfit.study.study import Study


def analyse(study: Study, analysis: Analysis[Found], pool: Pool, progress: Progress) -> tuple[str, Found]:
    """Analyse the model that was asked for, or else the best, and write the report again.

    Returns
    -------
    str
        The model's name.
    result
        That of the analysis.
    """
    folder, asked = study.folder, study.supplied.names
    name = chosen_model(folder, asked[0] if asked else None)
    folder.check_same(folder.settings)
    study.simulator(name)  # Code that is missing or changed is refused before any work.
    with folder.held(), pool:
        found = add_analysis(study, name, analysis, pool, progress)
        from brwfit.report.page import write_report

        write_report(folder)
    return name, found
