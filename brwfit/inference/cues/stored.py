"""The cues of a study's targets, and of a contrast's conditions. They owe nothing to a model."""

from collections.abc import Mapping
from itertools import islice

from brwfit.assays.base import Assay, Preparation
from brwfit.assays.growth.assay import GrowthAssay
from brwfit.assays.growth.preparation import GrowthPreparation
from brwfit.inference.cues.results import CueChange, Steering
from brwfit.inference.cues.tracks import TimedTree, tracks_of
from brwfit.io.trees.lineages import read_lineage


def steering_in(assay: Assay) -> Steering | None:
    """Estimate the cues from the part of the record that is fitted, or return None if the targets have no times."""
    if not isinstance(assay, GrowthAssay):
        return None
    from brwfit.inference.cues.questions import steering_of  # statsmodels is slow to load.

    record = assay.record
    colonies = [
        TimedTree.of(read_lineage(assay.files.of(index, "lineage.csv")), assay.colony(index).until(record.cut_time))
        for index in range(len(record.colonies))
    ]
    return steering_of(tracks_of(colonies, record.settings))


def changes_in(preparation: Preparation, counts: Mapping[str, int]) -> dict[str, list[CueChange]] | None:
    """Compare the conditions, which have these `counts` of colonies, or return None if they have no times."""
    if not isinstance(preparation, GrowthPreparation):
        return None
    from brwfit.inference.cues.comparison import compare_cues

    colonies = (TimedTree.of(colony.tree, colony.fitted) for colony in preparation.colonies)
    conditions = {name: list(islice(colonies, count)) for name, count in counts.items()}
    return compare_cues(conditions, preparation.reader.settings)
