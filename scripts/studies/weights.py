"""Which of the paper's weights can be recovered, from pictures and from lineages? All colonies are synthetic.

    python -m scripts.studies.weights regression studies/weights.csv
    python -m scripts.studies.weights posterior studies/weights-posterior.csv [--first N] [--studies N]

`regression` grows trees of ten generations from the prior, and predicts each parameter from the observables by kernel
ridge regression, with each draw left out in turn. An error is over the parameter's standard deviation, so 1 is a guess.

`posterior` goes a user's way: `brwfit simulate` writes six lineages, and they are searched and given a posterior with
default settings. In turn, the parent, density and cluster rule has most of the weight, and then any.
"""

import itertools
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import rankdata

import brwfit
from brwfit.assays.shape.observer import FrameObserver
from brwfit.cli.main import run_command
from brwfit.inference.posterior.intervals import on_prior_scale, values_at
from brwfit.search.response.kernel_ridge import KernelRidge
from brwfit.search.runner import Runner
from brwfit.search.space import Space
from brwfit.search.workers.pool import Pool
from brwfit.study.folder import StudyFolder
from brwfit.study.settings import StudySettings
from brwfit.study.study import Study
from scripts.fitting_tools import parser_for, save_rows

LINEAGES = 6
LEADING = ("weights.parent", "weights.density", "weights.cluster", None)
# By what is seen: whether it is pictures, the colonies of one draw, and the number of draws.
DESIGNS = {
    "one picture": (True, 1, 1000),
    "twelve pictures": (True, 12, 300),
    "one lineage": (False, 1, 1000),
}
RIDGES = (0.03, 0.3, 3, 30, 300)


def fitted_lineages(values: dict, seed: int, folder: Path, **settings: int) -> brwfit.Fit:
    changes = [word for name, value in values.items() for word in ("--set", f"{name}={value}")]
    runs = ["--runs", str(LINEAGES), "--seed", str(LINEAGES * seed)]
    run_command(["simulate", *changes, *runs, "--save", "nodes", "--out", str(folder / "grown")])
    lineages = sorted(folder.glob("grown/*.nodes.csv"))
    return brwfit.fit(lineages, models="paper", out=folder / "study", jobs=1, **settings)


def prior_of_lineages(folder: Path) -> tuple[Space, Runner]:
    """The space and the runner of any study of such lineages. Neither depends on the targets."""
    fit = fitted_lineages({}, 0, folder, trials=8, fresh_runs=10)
    study = Study(StudyFolder.existing(fit.folder))
    return study.space("paper"), study.runner("paper", Pool(1))


def regression_errors(space: Space, runner: Runner, colonies: int, draws: int) -> dict[str, float]:
    rows = values_at(space, np.random.default_rng(0).random((draws, len(space.names))))
    # The pictures have the strokes of `brwfit simulate`.
    fixed = space.fixed | {"stroke_width": brwfit.Params().stroke_width}
    runs = np.array(runner.run([runner.task(fixed | row, "weights", i, colonies) for i, row in enumerate(rows)]))
    varying = runs[:, :, runs.std(axis=(0, 1)) > 1e-4]
    ranks = rankdata(varying.reshape(draws * colonies, -1), axis=0).reshape(varying.shape).mean(axis=1)
    kernel = KernelRidge((ranks - ranks.mean(axis=0)) / ranks.std(axis=0))
    truth = pd.DataFrame(rows)
    for name in truth.columns.difference(list(space.relative)):
        truth[name] = on_prior_scale(space, name, truth[name].to_numpy())
    standard = ((truth - truth.mean()) / truth.std()).to_numpy()
    errors = [kernel.fit_leaving_one_out(standard, ridge)[1].std(axis=0) for ridge in RIDGES]
    return dict(zip(truth.columns, np.min(errors, axis=0).astype(float).round(2).tolist(), strict=True))


def regression_rows(space: Space, runner: Runner) -> list[dict]:
    of_pictures = runner.observing(FrameObserver(StudySettings().frame))
    errors = {
        design: regression_errors(space, of_pictures if pictures else runner, colonies, draws)
        for design, (pictures, colonies, draws) in DESIGNS.items()
    }
    return pd.DataFrame(errors).rename_axis("parameter").reset_index().to_dict("records")


def posterior_rows(space: Space, number: int, folder: Path) -> list[dict]:
    leading, rng = LEADING[number % len(LEADING)], np.random.default_rng([11, number])
    draws = (values_at(space, rng.random((1, len(space.names))))[0] for _ in itertools.count())
    truth = next(values for values in draws if leading is None or values[leading] > 0.5)
    posterior = fitted_lineages(truth, number, folder).posterior(jobs=1)
    about = {"study": number, "leading": leading, "temperature": posterior.temperature}
    about["effective_samples"] = posterior.effective_samples
    return [
        about | {"parameter": name, "true": truth[name], "low": low, "high": high}
        for name, (low, high) in posterior.intervals.items()
    ]


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("part", choices=["regression", "posterior"])
    parser.add_argument("out", type=Path)
    parser.add_argument("--first", type=int, default=0, help="number of the first study")
    parser.add_argument("--studies", type=int, default=12)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        space, runner = prior_of_lineages(Path(scratch, "prior"))
        if options.part == "regression":
            save_rows(options.out, regression_rows(space, runner))
            return
        rows = []
        for number in range(options.first, options.first + options.studies):
            rows += posterior_rows(space, number, Path(scratch, str(number)))
            save_rows(options.out, rows)
    table = pd.DataFrame(rows).eval("width = high - low").eval("covered = low <= true <= high")
    print(f"{table.covered.mean():.0%} of {len(table)} intervals hold the truth.")
    print(table.query("parameter == leading or parameter == 'sibling_variance'").round(3).to_string(index=False))


if __name__ == "__main__":
    main()
