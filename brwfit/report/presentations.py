"""This module finds the presentation of a study's assay."""

from brwfit.report.growth.presentation import GrowthPresentation
from brwfit.report.presentation import Presentation
from brwfit.report.shape.presentation import ShapePresentation
from brwfit.study.folder import StudyFolder

_BY_ASSAY: dict[str, type[Presentation]] = {"shape": ShapePresentation, "growth": GrowthPresentation}


def presentation_of(folder: StudyFolder) -> Presentation:
    return _BY_ASSAY[folder.assay.name](folder)
