"""This module gives the words and figures of a study of series or lineages."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from brwfit.assays.growth.assay import GrowthAssay
from brwfit.assays.objective import FEWEST_FOR_SPREAD
from brwfit.data.frames.movie import MOVIE_FILE
from brwfit.data.observations import Observation
from brwfit.inference.forecast.maps import maps_file
from brwfit.report.cues import text as cue_text
from brwfit.report.growth.text import forecast_text, growth_lines, open_rules, unseen_text
from brwfit.report.presentation import Presentation
from brwfit.study.colonies import FittedColonies
from brwfit.study.results import ModelResult, Summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOVIES_SHOWN = 4


class GrowthPresentation(Presentation):
    enough_replicates = FEWEST_FOR_SPREAD

    @property
    def assay(self) -> GrowthAssay:
        assert isinstance(self.folder.assay, GrowthAssay)
        return self.folder.assay

    def given(self, colonies: str) -> str:
        record = self.assay.record
        kind = "A time-lapse film" if record.from_images else "The traced lineage"
        return f"{kind} of {colonies}, up to {record.end_time:.3g} {record.time_unit}."

    def not_learned(self, model: ModelResult) -> list[str]:
        titles = open_rules(model.growth)
        return [f"These growth rules are not determined: {', '.join(titles)}."] if titles else []

    def advice(self, model: ModelResult) -> list[str]:
        advice = []
        if any(line.main and not line.determined and line.interval for line in growth_lines(model.growth)):
            advice.append("More colonies, frames at shorter intervals, or a longer film would narrow the intervals.")
        if self.assay.record.length_unit == "px":
            advice.append("A photograph of a ruler, for the pixel size, would turn pixels into micrometres.")
        return advice

    def measurement(self, weights: str) -> str:
        record, numbers = self.assay.record, self.folder.objective.used.sum()
        source = "The traced lineages and the simulated trees were"
        if record.from_images:
            source = (
                "Simulated colonies were drawn at the times and pixel size of the photographs. A timed tree was traced "
                "from real and simulated frames alike, and"
            )
        text = (
            f"{source} described up to {record.end_time:g} {record.time_unit} by {numbers} numbers of branching "
            f"events, speeds and growth curves. A branch that started within {record.settings.split_window:g} "
            f"{record.time_unit} of its mother's tip passing counted as a split."
        )
        return f"{text} Weights were 1 but for {weights}." if weights else text

    def noise(self) -> str:
        return "Each number was divided by a declared tolerance, which is tightest for the growth rules."

    def score(self) -> str:
        return "the root mean square of the runs' mean residuals"

    def figures(self, colonies: Mapping[str, FittedColonies]) -> "dict[str, Figure]":
        from brwfit.report.cues.figures import cue_figures  # Matplotlib is slow to load.
        from brwfit.report.growth.figures import growth_figures
        from brwfit.report.growth.forecast import forecast_figure

        summary, figures = self.folder.summary(), growth_figures(self.assay, colonies)
        for name, model in summary.models.items():
            if model.forecast and model.forecast.times:
                maps = self.folder.path / maps_file(name)
                figures[f"forecast-{name}"] = forecast_figure(self.assay, model.forecast, maps)
        return figures | (cue_figures(cue_text.Wording(summary.steering)) if summary.steering else {})

    def page_values(self, summary: Summary) -> dict[str, Any]:
        record, models = self.assay.record, summary.models.items()
        return {
            "timed": record,
            "cue_text": cue_text,
            "wording": summary.steering and cue_text.Wording(summary.steering),
            "unseen_text": unseen_text,
            "movies": self._movies(),
            "growth": {name: growth_lines(model.growth) for name, model in models},
            "forecasts": {name: forecast_text(m.forecast, record.time_unit) for name, m in models if m.forecast},
        }

    def _movies(self) -> list[tuple[Observation, str]]:
        """Return the first few targets that have a movie, the doubtful ones before others, each with its data URI."""
        from brwfit.report.rendering import data_uri  # It loads Matplotlib.

        files = [(target, self.assay.files.of(index, MOVIE_FILE)) for index, target in enumerate(self.assay.targets)]
        stored = sorted(
            ((target, path) for target, path in files if path.exists()), key=lambda pair: not pair[0].doubts
        )
        return [(target, data_uri("webp", path.read_bytes())) for target, path in stored[:_MOVIES_SHOWN]]

    def terminal_table(self, model: ModelResult) -> tuple[list[tuple[str, ...]], str]:
        rows: list[tuple[str, ...]] = [("Growth rule", "estimate", "90% interval", "direct reading")]
        main = [line for line in growth_lines(model.growth) if line.main]
        rows += [(f"  {line.title}", line.value, line.interval, line.direct) for line in main if line.seen]
        forecast = forecast_text(model.forecast, self.assay.record.time_unit) if model.forecast else ""
        return rows, f"{unseen_text(main)} {forecast}".strip()
