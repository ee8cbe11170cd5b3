"""Fit plates of one layout of inocula, and predict the plates of another.

    python -m scripts.verification.layouts COLONIES [--fitted layout1] [--trials 1600]

The prediction changes only the places of the inocula. It is compared with the same fitted colonies grown alone in
the dish and laid over each other.
Rows are merged into studies/layouts.csv. A line-up goes to results/lineups, and is not to be committed.
"""

import csv
from pathlib import Path

import numpy as np

from brwfit.assays.objective import Objective
from brwfit.common.arrays import Mask
from brwfit.common.files import write_atomic
from brwfit.common.png import png_bytes
from brwfit.imaging.drawing import draw_at
from brwfit.imaging.frame import to_frame
from brwfit.model.body import body_of
from brwfit.model.colony import Colony
from brwfit.model.params import Params
from brwfit.model.walk.engine import grow
from brwfit.search.workers.pool import Pool
from scripts.fitting_tools import LAYOUTS, STUDIES, finish, load_target, new_search, observed, parser_for, save_rows

RUNS = 40
SHOWN = 3
_SIDE = 448  # Pixels across the dish.


def render_dish(colony: Colony, size: int) -> Mask:
    """Draw a colony so that its dish fills the square, and the masks of one dish can be laid over each other."""
    middle = (size - 1) / 2
    return draw_at(colony, body_of(colony), size, complex(middle, middle), size / 2 / colony.params.dish.radius)


def together(params: Params, seed: int) -> np.ndarray:
    return render_dish(grow(params, seed), _SIDE)


def laid_over(params: Params, seed: int) -> np.ndarray:
    alone = [params.updated({"dish.inocula": [place]}) for place in params.dish.inocula]
    return np.logical_or.reduce([render_dish(grow(one, (seed, index)), _SIDE) for index, one in enumerate(alone)])


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("colonies", type=Path)
    parser.add_argument("--fitted", choices=list(LAYOUTS), default="layout1")
    parser.add_argument("--trials", type=int, default=1600)
    parser.add_argument("--jobs", type=int)
    options, table = parser.parse_args(), STUDIES / "layouts.csv"
    targets = {name: load_target(name, options.colonies) for name in LAYOUTS}
    fitted = targets[options.fitted]
    with Pool(options.jobs) as pool:
        search = new_search(pool, "colony", observed(fitted.frames), fitted, trials=options.trials)
        values = finish(search).values
    lineup = Path("results", "lineups", f"{options.fitted}-0.png")
    write_atomic(lineup.with_suffix(".toml"), search.simulator.model.parameter_file(values))

    earlier = list(csv.DictReader(table.read_text(encoding="utf-8").splitlines())) if table.exists() else []
    rows, pictures = [row for row in earlier if row["fitted"] != options.fitted], []
    for name, target in targets.items():
        params = search.simulator.model.grow.params({**values, "dish.inocula": target.layout})
        objective, shown = Objective.of(observed(target.frames)), list(target.frames)
        for way in (together, laid_over):
            frames = [to_frame(way(params, seed), len(shown[0]), keep_thin=False) for seed in range(RUNS)]
            runs = observed(frames)
            row = {"fitted": options.fitted, "grown": name, "colonies": way.__name__.replace("_", " ")}
            row |= {"distance": objective.distance(runs), "distance_error": objective.standard_error(runs)}
            rows.append(row | {"best_possible": objective.best_possible()})
            print(rows[-1], flush=True)
            shown += frames[:SHOWN]
        pictures.append(shown)
    save_rows(table, rows)
    write_atomic(lineup, png_bytes(np.block(pictures)))


if __name__ == "__main__":
    main()
