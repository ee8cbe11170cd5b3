"""The folder keeps the first fresh runs of a fit, so that its report can be drawn without the model."""

import io
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from brwfit.common.arrays import Array
from brwfit.common.errors import InputError
from brwfit.common.files import write_atomic
from brwfit.model.colony import Colony
from brwfit.model.interface import Values
from brwfit.model.lineage import Lineage
from brwfit.model.params import Params
from brwfit.search.evaluate import Simulator, seeds_for

COLONIES_KEPT, LINEAGES_KEPT = 9, 6


@dataclass(frozen=True)
class FittedColonies:
    """These are the first fresh runs of a fit. None is picked for its looks.

    Attributes
    ----------
    frames : ndarray of bool, shape (runs, size, size)
        The runs that grew, in the common frame.
    tree : Colony or None
        The genealogy of the first, if the model gives one.
    lineages : tuple of Lineage
        The first few as timed trees, where the targets are timed.
    """

    frames: Array
    tree: Colony | None
    lineages: tuple[Lineage, ...] = ()

    @classmethod
    def grow(cls, simulator: Simulator, values: Values, study_seed: int) -> "FittedColonies":
        seeds = seeds_for(study_seed, f"{simulator.model.name} fresh", 0, COLONIES_KEPT)
        runs = [grown for seed in seeds if (grown := simulator.model.run(values, seed)) is not None]
        frames = np.array([simulator.observer.frame(grown) for grown in runs], bool)
        trees = (simulator.observer.tree(grown) for grown in runs[:LINEAGES_KEPT])
        lineages = tuple(tree for tree in trees if tree is not None)
        return cls(frames, runs[0] if runs and isinstance(runs[0], Colony) else None, lineages)

    def write(self, path: Path) -> None:
        arrays: dict[str, Any] = {"frames": self.frames}
        if tree := self.tree:
            arrays |= {"xy": tree.xy, "parent": tree.parent, "generation": tree.generation}
            arrays["generations"] = tree.params.generations
        for number, lineage in enumerate(self.lineages):
            assert lineage.time is not None
            arrays[f"lineage{number}"] = np.column_stack([lineage.xy, lineage.time, lineage.parent]).astype(np.float32)
            arrays["units"] = [lineage.length_unit, lineage.time_unit]
        buffer = io.BytesIO()
        np.savez_compressed(buffer, **arrays)
        write_atomic(path, buffer.getvalue())

    @classmethod
    def read(cls, path: Path) -> "FittedColonies":
        try:
            with np.load(path, allow_pickle=False) as saved:
                if "xy" not in saved:
                    return cls(saved["frames"], None)
                params = Params(generations=int(saved["generations"]))
                tree = Colony(saved["xy"], saved["parent"], saved["generation"], params)
                tables = [saved[name].astype(float) for name in saved.files if name.startswith("lineage")]
                lineages = []
                for table in tables:
                    xy, time, parent = table[:, :2], table[:, 2], table[:, 3].astype(int)
                    lineages.append(Lineage(xy, parent, time, *saved["units"].tolist()))
                return cls(saved["frames"], tree, tuple(lineages))
        except (OSError, ValueError, KeyError, zipfile.BadZipFile):
            raise InputError(f"{path} is missing or damaged; run the search again, which writes it anew") from None
