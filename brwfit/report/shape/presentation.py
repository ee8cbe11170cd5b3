"""This module gives the words and figures of a study of single images."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from brwfit.assays.objective import FEWEST_FOR_SPREAD, TYPICAL_WEIGHT
from brwfit.report.presentation import Finding, Presentation
from brwfit.report.shape.measured import measured_in
from brwfit.study.colonies import FittedColonies
from brwfit.study.results import ModelResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TYPICAL = "the typical spread between replicates in brwfit's three bundled sets of trypanosome and yeast colonies"
_ENOUGH_FRAMES = 8


class ShapePresentation(Presentation):
    enough_replicates = 6

    def given(self, colonies: str) -> str:
        return f"One image of {colonies}, with no times."

    def measured(self) -> list[Finding]:
        return measured_in(self.folder.targets)

    def not_learned(self, model: ModelResult) -> list[str]:
        return ["How the colony grew: with no times, very different growth can end in the same shape."]

    def advice(self, model: ModelResult) -> list[str]:
        return [
            f"A time-lapse: about {_ENOUGH_FRAMES} photographs of one colony, with their hours and pixel size, would "
            "give speeds, delays and branching angles."
        ]

    def measurement(self, weights: str) -> str:
        objective = self.folder.objective
        weighting = f"with weights of 1 but for {weights}" if weights else "each family counting alike"
        return (
            f"Real and simulated masks were centred and scaled to a standard square of {self.folder.settings.frame} "
            f"pixels, and described by {objective.used.sum()} numbers in {len(objective.families)} families "
            f"({', '.join(objective.families)}), {weighting}."
        )

    def noise(self) -> str:
        count = len(self.folder.targets)
        if count == 1:
            return f"One image shows no spread of its own, so the noise of each observable was {_TYPICAL}."
        return (
            f"The noise of each observable was its standard deviation over the {count} replicates, drawn toward "
            f"{_TYPICAL}, which counted as {TYPICAL_WEIGHT} more replicates."
        )

    def score(self) -> str:
        if len(self.folder.targets) < FEWEST_FOR_SPREAD:
            return "the energy score"
        return "the energy score plus a penalty on the difference in spread"

    def figures(self, colonies: Mapping[str, FittedColonies]) -> "dict[str, Figure]":
        from brwfit.report.shape.figures import shape_figures  # Matplotlib is slow to load.

        return shape_figures(self.folder, colonies)
