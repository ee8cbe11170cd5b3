"""The replicates that a search would take from some files."""

from brwfit.common.progress import Progress
from brwfit.data.dataset import load_dataset
from brwfit.data.replicates import replicates_in
from brwfit.imaging.options import DigitizeOptions


def replicates(named, condition=None, options=None):
    return replicates_in(load_dataset(named, options or DigitizeOptions(), Progress()), condition, Progress())
