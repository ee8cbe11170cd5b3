"""These settings decide one model's search."""

from typing import Literal, get_args

from pydantic import Field

from brwfit.common.settings import Settings

Sampler = Literal["guided", "gauss-newton", "multifidelity", "cmaes", "tpe", "random"]
SAMPLERS: tuple[str, ...] = get_args(Sampler)
STEPPING_SAMPLERS = ("gauss-newton", "multifidelity")  # Their fit is their last centre, and not a winner of a race.


class SearchSettings(Settings):
    seed: int = Field(0, ge=0, lt=2**32, description="seed of the whole study")
    sampler: Sampler = Field("guided", description="how trials are proposed")
    batch: int = Field(32, ge=4, le=4096, description="trials proposed at a time; raise it for over 32 workers")
    runs: int = Field(2, ge=2, le=1000, description="colonies grown for each trial")
    fresh_runs: int = Field(200, ge=10, le=2000, description="colonies grown to score each model's winner")
