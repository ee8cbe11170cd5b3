"""A fit plans a study, runs its search, and writes its summary and report."""

import time
from collections.abc import Iterable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from brwfit.api.arguments import PathName, listed, optional_path
from brwfit.api.fit_result import Fit
from brwfit.common.errors import InputError
from brwfit.common.progress import Logged, Progress
from brwfit.data.dataset import Named
from brwfit.observables.own import Given
from brwfit.search.workers.cluster import Scheduler
from brwfit.search.workers.pool import Pool
from brwfit.study.analyses import write_summary
from brwfit.study.plan import make_plan
from brwfit.study.run import opened, run_search
from brwfit.study.study import Study
from brwfit.study.supplied import GivenModels, Supplied


def fit(
    targets: Named | Iterable[Named] = (),
    *,
    models: GivenModels | None = None,
    extra_observables: Given | None = None,
    out: PathName | None = None,
    config: PathName | None = None,
    jobs: int | None = None,
    timeout: float | None = None,
    scheduler: Scheduler | None = None,
    storage: str | None = None,
    **settings: Any,
) -> Fit:
    """Search for the parameters that grow colonies like yours, and write a study folder with its report.

    The same call resumes a study that was stopped, and a larger `trials` extends it.

    Parameters
    ----------
    targets : path, ndarray, or a list of them
        Your colonies, as replicates of one condition: images, arrays, folders, patterns, measured tables or
        catalogue names; or series, as films, experiment tables or traced lineages.
    models : str, Model, or a list of them, optional
        "paper", "colony", "dla", or a `Model` of your own. By default the first two, or "colony" for a series.
    extra_observables : callable, or a list or dict of them, optional
        Functions from a boolean mask in the standard square to a number or a 1-D array. The colony is centred,
        and its radius is 0.42 of the side. Each counts as much as a family of built-in observables.
    out : path, optional
        The study folder. By default one in results/, named for the colonies and settings.
    config : path, optional
        A study file, which the other arguments override.
    jobs : int, optional
        Worker processes. By default one for each core. The result does not depend on it.
    timeout : float, optional
        Seconds after which no batch starts.
    scheduler : str or Dask cluster, optional
        A Dask cluster or its address, whose workers then do the work.
    storage : str, optional
        The URL of an Optuna database that gets a copy of the trials.
    **settings
        Those of a study file, such as `trials`, `seed` and `parameters`; and for a film `interval`, `start`
        and `every`, as in `measure_series`.

    Returns
    -------
    Fit

    Notes
    -----
    Your own code runs in the caller's interpreter: all of it with ``jobs=1``, and otherwise for a few runs.
    Compiled code that crashes there ends that interpreter. The stored trials are kept, so the same call resumes.
    To find such a crash, run ``brwfit search --model FILE.py:NAME --jobs 1``, which outlives it and names the line.

    Examples
    --------
    >>> result = fit("plates", models="colony", trials=640)  # doctest: +SKIP
    >>> result.verdict  # doctest: +SKIP
    """
    if models is not None and not models:
        raise InputError("models is empty; name one, such as 'colony'")
    return search(
        listed(targets),
        optional_path(out),
        optional_path(config),
        given=settings,
        supplied=Supplied.of(models, extra_observables),
        pool=Pool(jobs, scheduler),
        timeout=timeout,
        storage=storage,
        progress=Progress(),
    )


def search(
    targets: list[Named],
    out: Path | None,
    config: Path | None,
    *,
    given: dict[str, Any],
    supplied: Supplied,
    pool: Pool,
    timeout: float | None,
    storage: str | None,
    progress: Progress,
) -> Fit:
    """Run or resume a study. Both `fit` and the command call this."""
    if timeout is not None and not timeout > 0:
        raise InputError(f"--timeout {timeout} is not valid; give a positive number of seconds")
    deadline = None if timeout is None else time.monotonic() + timeout
    progress = Logged(progress)
    with ExitStack() as stack:
        stack.push(pool)  # Workers that the plan has woken must stop if it fails.
        plan = make_plan(targets, out, config, given, supplied, progress, pool)
        database = None
        if storage:
            from brwfit.study.journal.database import Database  # SQLAlchemy is slow to import.

            database = Database(storage)
        stack.pop_all()
    with pool, opened(plan, pool, progress) as study:
        fits = run_search(study, pool, progress, database, deadline, partial(_prepare_report, study))
        write_summary(study, fits, progress)
        progress.start("Writing the report", 0)
        from brwfit.report.page import write_report  # Not sooner: bad input should not wait for matplotlib.

        write_report(study.folder)
    return Fit.of(study)


def _prepare_report(study: Study) -> None:
    """Do what the report needs and the fit does not change. That takes seconds, for which no worker need be idle."""
    import optuna.importance  # noqa: F401
    import scipy.stats  # noqa: F401

    import brwfit.report.page  # noqa: F401

    study.steering  # noqa: B018 (it is computed once, and kept)
