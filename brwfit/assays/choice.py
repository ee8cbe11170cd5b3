"""The assay is chosen here, once, from the kind of target."""

from brwfit.assays.base import Assay, AssaySettings, TargetFiles
from brwfit.assays.growth.assay import GrowthAssay
from brwfit.assays.shape.assay import ShapeAssay
from brwfit.common.errors import InputError
from brwfit.data.dataset import Dataset

ASSAYS: tuple[type[Assay], ...] = (GrowthAssay, ShapeAssay)


def assay_for(dataset: Dataset, settings: AssaySettings) -> type[Assay]:
    """Choose the assay of new specimens. A mixture of kinds is refused."""
    timed = [specimen for specimen in dataset if specimen.is_timed]
    untimed = [specimen for specimen in dataset if not specimen.is_timed]
    if not untimed:
        return GrowthAssay
    if timed:
        raise InputError(f"{timed[0].name} shows growth over time and {untimed[0].name} does not; fit them apart")
    for name in ("until", "forecast", "split_window"):
        if getattr(settings, name) is not None:
            raise InputError(f"{name} needs a series or a lineage, and {untimed[0].name} has no times; leave it out")
    return ShapeAssay


def assay_in(files: TargetFiles) -> type[Assay]:
    """Return the assay that stored these targets."""
    for assay in ASSAYS:
        if assay.is_stored_in(files):
            return assay
    raise InputError(f"{files.path} has lost the observed colonies' measurements; restore it, or use a new --out")
