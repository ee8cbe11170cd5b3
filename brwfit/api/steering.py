"""`cues` finds what steers the tips of series or lineages, with no model and no search."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from brwfit import __version__
from brwfit.api.arguments import PathName, listed, optional_path
from brwfit.assays.growth.preparation import refuse_repeats, shared_settings, traced
from brwfit.common.errors import InputError
from brwfit.common.progress import Logged, Progress
from brwfit.common.text import escaped
from brwfit.data.dataset import Dataset, Named, load_dataset
from brwfit.data.replicates import replicates_in
from brwfit.inference.cues.own import GivenCues, own_cues
from brwfit.inference.cues.questions import steering_of
from brwfit.inference.cues.tracks import TimedTree, tracks_of
from brwfit.observables.tree.reader import EventReader
from brwfit.report.cues.page import CueSummary, check_takes, table_rows, write_cues
from brwfit.report.cues.text import Wording
from brwfit.study.folder import StudyFolder
from brwfit.study.provenance import fingerprint
from brwfit.study.results import TargetName
from brwfit.study.settings import StudySettings

if TYPE_CHECKING:
    import pandas as pd


class Cues:
    """What steers the tips of replicate colonies, as `brwfit.cues` returns it.

    Attributes
    ----------
    cues : dict
        By behaviour ("turn", "speed", "branch", "stop") and then by cue, an effect with `value`, `low`, `high`, `unit`
        and `found`.
    history : dict
        The same, of a branch's "age" and its "mother".
    findings : list of str
        What was found, in sentences.
    doubtful : bool
        Whether the tracing should be checked first. The causes are in `summary`.
    summary : dict
        The content of summary.json.
    folder, report : pathlib.Path
    """

    def __init__(self, summary: CueSummary, report: Path) -> None:
        self.steering = summary.steering
        self.cues, self.history = summary.steering.cues, summary.steering.history
        self.findings = Wording(summary.steering).headlines()
        self.targets, self.doubtful = summary.targets, summary.doubtful
        self.summary = summary.to_json()
        self.folder, self.report = report.parent, report

    def to_dataframe(self) -> "pd.DataFrame":
        """Return the rows of cues.csv: one for each question, and one for each colony's own estimate."""
        import pandas as pd

        return pd.DataFrame(table_rows(self.steering, [str(target) for target in self.targets]))

    def __repr__(self) -> str:
        return f"Cues({str(self.folder)!r}: {' '.join(self.findings)})"


def cues(
    *targets: PathName | Iterable[PathName],
    out: PathName | None = None,
    extra_cues: GivenCues = (),
    condition: str | None = None,
    until: float | None = None,
    split_window: float | None = None,
    interval: float | str | None = None,
    start: float | None = None,
    every: int | None = None,
    **options: Any,
) -> Cues:
    """Find what makes tips turn, slow, branch and stop, and write a report.

    Parameters
    ----------
    *targets : path, or a list of them
        Your colonies, as replicates of one condition: films, experiment tables or lineages.
    out : path, optional
        The folder of the results. By default one in results/, named for the colonies and settings.
    extra_cues : callable, or a list or dict of them, optional
        Functions from a colony's steps to a number for each: a complex one that points to the cue, or a real level.
    condition : str, optional
        The condition to take from a table that has several.
    until : float, optional
        Leave out what grew after this many hours.
    split_window, interval, start, every, **options : optional
        As for `measure_series`.

    Returns
    -------
    Cues

    Examples
    --------
    >>> found = cues("series.csv", out="results/cues")  # doctest: +SKIP
    >>> found.cues["turn"]["trail"].found  # doctest: +SKIP
    """
    named = [item for each in targets for item in listed(each)]
    if not named or not all(isinstance(item, str | os.PathLike) for item in named):
        raise InputError("the targets are no paths; give films, experiment tables or lineages")
    given: dict[str, Any] = {"condition": condition, "until": until, "split_window": split_window}
    given |= {"interval": interval, "start": start, "every": every, "digitize": options}
    chosen = {name: value for name, value in given.items() if value is not None}
    return find_cues(named, optional_path(out), chosen, extra_cues, Progress())


def find_cues(
    named: Sequence[Named], out: Path | None, given: Mapping[str, Any], extra_cues: GivenCues, progress: Progress
) -> Cues:
    """Trace the colonies, estimate their cues and write the folder. Both `cues` and the command call this."""
    settings, own, progress = StudySettings.from_dict(given), own_cues(extra_cues), Logged(progress)
    dataset = load_dataset(named, settings.digitize, progress, film=settings)
    dataset = replicates_in(dataset, settings.condition, progress)
    _check_timed(dataset)
    if out is None:
        deciding = {"until": settings.until, "split_window": settings.split_window}
        name = fingerprint(deciding, [specimen.identity() for specimen in dataset], list(own))
        out = StudyFolder.named_for("cues", name).path
    check_takes(out)
    colonies, _ = traced(dataset, settings.until, progress, with_movies=False)
    reader = EventReader.of([each.tree for each in colonies], shared_settings(colonies, settings.split_window))
    refuse_repeats(colonies, reader)
    progress.start("Testing each cue", 0)
    tracks = tracks_of([TimedTree.of(each.tree, each.fitted) for each in colonies], reader.settings)
    doubts = [escaped(doubt) for colony in colonies for doubt in colony.doubts]
    summary = CueSummary(
        version=__version__,
        targets=[TargetName(name=escaped(colony.name), synthetic=colony.synthetic) for colony in colonies],
        doubtful=bool(doubts),
        doubts=doubts,
        warnings=progress.warnings,
        steering=steering_of(tracks, own),
    )
    return Cues(summary, write_cues(out, summary))


def _check_timed(dataset: Dataset) -> None:
    for specimen in dataset:
        if not specimen.is_timed:
            raise InputError(
                f"{specimen.name} has no times, so it does not show which trail is older; give a film with "
                "--interval, a table of image, colony and time_h, or a lineage with time_h"
            )
