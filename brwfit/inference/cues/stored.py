"""The cues of the targets that a study keeps. They owe nothing to its models."""

from brwfit.assays.base import Assay
from brwfit.assays.growth.assay import GrowthAssay
from brwfit.inference.cues.questions import steering_of
from brwfit.inference.cues.results import Steering
from brwfit.inference.cues.tracks import TimedTree, tracks_of
from brwfit.io.trees.lineages import read_lineage


def steering_in(assay: Assay) -> Steering | None:
    """Estimate the cues from the part of the record that is fitted, or return None if the targets have no times."""
    if not isinstance(assay, GrowthAssay):
        return None
    record = assay.record
    colonies = [
        TimedTree.of(read_lineage(assay.files.of(index, "lineage.csv")), assay.colony(index).until(record.cut_time))
        for index in range(len(record.colonies))
    ]
    return steering_of(tracks_of(colonies, record.settings))
