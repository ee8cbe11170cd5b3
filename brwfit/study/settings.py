"""The settings of a study are all that decides its result."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field, field_validator

from brwfit.data.film_options import FilmOptions
from brwfit.imaging.options import DigitizeOptions
from brwfit.model.names import DEFAULT_MODELS, DEFAULT_TRIALS, is_name
from brwfit.observables.tree.split_window import SPLIT_WINDOW
from brwfit.search.settings import SearchSettings

FORMAT_VERSION = 1
DEFAULT_FRAME = 256
MAX_TRIALS = 1_000_000
SEEDS, SIMULATIONS, REPEATS = (0, 2**32 - 1), (100, 10**7), (2, 100)  # The least and the most that may be asked for.
EVERY_MODEL = "*"  # Stands for any model's name in `trials`, until the settings are resolved.

_USUAL_TRIALS = ", ".join(f"{count} for {name}" for name, count in DEFAULT_TRIALS.items())


class StudySettings(FilmOptions, SearchSettings):
    """These settings are what a study file holds. Models are only named: no setting makes brwfit load code."""

    targets: tuple[str, ...] = Field((), description="images, folders, films, tables, lineages or catalogue names")
    models: tuple[str, ...] = Field(DEFAULT_MODELS, min_length=1, description="models to fit")
    trials: dict[str, Annotated[int, Field(ge=1, le=MAX_TRIALS, strict=True)]] = Field(
        {}, description=f"trials for each model; by default {_USUAL_TRIALS}, and often fewer"
    )
    frame: int = Field(
        DEFAULT_FRAME, ge=64, le=2048, description="side of the standard square in which shapes are compared"
    )
    max_nodes: int = Field(25_000, ge=100, le=20_000_000, description="a run with more nodes counts as failed")
    condition: str | None = Field(None, description="the condition to fit, where an experiment table has several")
    until: float | None = Field(None, gt=0, description="fit a series up to this many hours, and forecast the rest")
    forecast: float | None = Field(
        None, gt=0, description="forecast a series up to this many hours, which may be past its end"
    )
    split_window: float | None = Field(None, ge=0, description=SPLIT_WINDOW)
    digitize: DigitizeOptions = Field(DigitizeOptions(), description="options for hard images, such as crop")
    observables: dict[str, Annotated[float, Field(ge=0)]] = Field(
        {}, description="weights of families of observables, or of single ones; 0 leaves one out"
    )
    parameters: dict[str, Any] = Field({}, description="parameters to fix, free or bound")

    @field_validator("targets", "models", mode="before")
    @classmethod
    def _one_is_a_list(cls, value: Any) -> Any:
        return [value] if isinstance(value, str) else value

    @field_validator("models")
    @classmethod
    def _only_names(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        if not all(map(is_name, names)):
            raise ValueError("name each model here, and give a file of your own as --model FILE.py:NAME")
        return tuple(name.casefold() if name.casefold() in DEFAULT_TRIALS else name for name in names)

    @field_validator("trials", mode="before")
    @classmethod
    def _same_for_all(cls, value: Any) -> Any:
        if isinstance(value, Mapping):
            return value
        if type(value) is not int or not 1 <= value <= MAX_TRIALS:
            raise ValueError(f"give a whole number from 1 to {MAX_TRIALS:,}")
        return {EVERY_MODEL: value}
