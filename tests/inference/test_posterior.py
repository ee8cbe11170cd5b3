import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtri

import brwfit
from brwfit.assays.objective import Objective
from brwfit.imaging.drawing import render
from brwfit.inference.posterior.likelihood import SyntheticLikelihood
from brwfit.inference.posterior.smc import GROUPS, Particles, effective_sample_size
from brwfit.model.built_in import built_in
from brwfit.model.params import DECLARATIONS
from brwfit.observables.shape.fitting import LABELS, USUAL
from brwfit.search.response.reduced_rank import Draws, ReducedRank
from brwfit.search.space import Space
from scripts.verification.posterior import calibrate
from small_studies import WALK

# Three free parameters. The last has no effect, since its rule has no weight.
FEW = {name: WALK.value(name) for name, declared in DECLARATIONS.items() if "paper" in declared.in_family}
FEW |= {"random_generations": 1, "stroke_width": "free", "sibling_variance": "free", "cluster_variance": "free"}


def test_tempering_gives_the_conjugate_posterior():
    particles = Particles(lambda points: -((ndtri(points[:, 0]) - 1) ** 2) / 0.5, 3000, 2, np.random.default_rng(0))
    particles.temper()
    probits = ndtri(particles.points)
    assert probits.mean(axis=0) == pytest.approx([0.8, 0], abs=0.06)
    assert probits.var(axis=0) == pytest.approx([0.2, 1], rel=0.12)


def test_independent_samples_count_nearly_in_full_and_stuck_ones_do_not():
    rng = np.random.default_rng(0)
    sizes = [effective_sample_size(rng.random((1, 800, 1)).repeat(3, axis=0)) for _ in range(200)]
    assert np.median(sizes) == pytest.approx(800, rel=0.25)
    # Every particle is distinct, but each group has stayed by its one ancestor.
    stuck = rng.random((GROUPS, 4)).repeat(80, axis=0) + rng.normal(0, 1e-3, (3, 800, 4))
    assert effective_sample_size(stuck) <= GROUPS


def test_a_sampler_that_cannot_move_between_narrow_peaks_has_few_effective_samples():
    def sweeps_of(log_likelihood):
        particles = Particles(log_likelihood, 400, 2, np.random.default_rng(0))
        particles.temper()
        return particles.points[None]

    peaks = np.random.default_rng(1).random((6, 2))
    rugged = sweeps_of(lambda points: -1e8 * ((points[:, None] - peaks) ** 2).sum(axis=2).min(axis=1))
    smooth = sweeps_of(lambda points: -100 * ((points - 0.5) ** 2).sum(axis=1))
    assert effective_sample_size(rugged) < 100 < effective_sample_size(smooth)


def test_the_regression_sees_the_shares_that_the_model_is_given():
    paper, colony = (Space.of(built_in(name).ranges, built_in(name).parameters) for name in ("paper", "colony"))
    point = np.random.default_rng(0).random(len(paper.names))
    shares = paper.with_shares(paper.values(point))
    expected = [shares[name] if name in paper.relative else point[axis] for axis, name in enumerate(paper.names)]
    assert paper.on_share_axes(point[None])[0] == pytest.approx(expected, rel=1e-3)
    pinned = np.full((1, len(colony.names)), 0.3)
    assert (colony.on_share_axes(pinned) == pinned).all()


def linear_colonies(points, runs, rng):
    """Only the first parameter acts. One colony measures it with a standard error of 0.125."""
    z = (points[:, :1, None] - 0.5) * 8 / np.sqrt(len(LABELS)) + rng.normal(0, 1, (len(points), runs, len(LABELS)))
    return z * USUAL.typical


def posterior_of(targets, draws):
    objective = Objective.of(targets)
    likelihood = SyntheticLikelihood(objective, ReducedRank(objective, draws, None, 1000), len(targets))
    particles = Particles(lambda points: likelihood.log(points, 1), 400, 2, np.random.default_rng(1))
    particles.temper()
    return particles.points, likelihood.outlier_rank(particles.points)


@pytest.fixture(scope="module")
def draws():
    rng = np.random.default_rng(0)
    points = rng.random((1000, 2))
    return Draws(points, linear_colonies(points, 2, rng))


def test_every_replicate_narrows_the_interval_nearly_as_theory_says(draws):
    targets = linear_colonies(np.array([[0.5, 0.5]]), 12, np.random.default_rng(2))[0]
    spreads = [posterior_of(targets[:count], draws)[0].std(axis=0) for count in (1, 4, 12)]
    acting, idle = np.transpose(spreads)
    assert acting[0] == pytest.approx(0.125, rel=0.25)
    assert 0.125 / np.sqrt(12) < acting[2] < acting[1] < 0.7 * acting[0]
    assert idle == pytest.approx(np.sqrt(1 / 12), rel=0.2)


@pytest.mark.parametrize("inflation", [1, 4, 9])
def test_the_temperature_is_the_factor_by_which_held_out_colonies_stray_more_than_the_likelihood_expects(
    inflation, draws
):
    rng = np.random.default_rng(4)
    objective = Objective.of(linear_colonies(np.array([[0.5, 0.5]]), 4, rng)[0])
    likelihood = SyntheticLikelihood(objective, ReducedRank(objective, draws, None, 1000), 4)
    points, rivals = rng.random((2, 400, 2))
    # All four colonies of a point share an error, as those of a parameter that the regression misjudges would.
    strayed = points + rng.normal(0, 0.125 / 2 * np.sqrt(inflation - 1), (400, 1))
    found = likelihood.temperature(Draws(points, linear_colonies(strayed, 4, rng)), rivals)
    assert found == pytest.approx(inflation, rel=0.35)


def test_a_target_that_no_parameters_give_is_flagged(draws):
    target = linear_colonies(np.array([[0.5, 0.5]]), 1, np.random.default_rng(3))[0]
    alien = target + 3 * USUAL.typical * (-1) ** np.arange(len(LABELS))
    assert posterior_of(target, draws)[1] < 0.99 < posterior_of(alien, draws)[1]


@pytest.mark.slow
def test_intervals_cover_known_parameters_and_only_the_identifiable_are_narrow():
    settings = {"trials": 8, "batch": 8, "frame": 64, "fresh_runs": 10, "parameters": FEW}
    table = pd.DataFrame([row for number in range(8) for row in calibrate("paper", number, 240, **settings)])
    widths = table.groupby("parameter")["width"].median()
    assert table["covered"].mean() >= 0.8
    assert widths["stroke_width"] < 0.5 < 0.8 < widths["cluster_variance"]


@pytest.mark.slow
def test_the_command_is_seeded_resumable_and_shown_in_the_report(cli):
    synthetic = render(brwfit.simulate(WALK, 0), 128)
    brwfit.fit(synthetic, models="paper", trials=8, frame=64, fresh_runs=10, parameters=FEW, jobs=1, out="a")
    shutil.copytree("a", "b")
    assert "stroke_width" in cli("posterior", "a", "--simulations", 240, "--jobs", 1).out
    shutil.copytree("a/simulations", "b/simulations")
    stored = sorted(Path("b/simulations").glob("*.npz"))
    assert len(stored) > 2
    for path in stored[2:]:
        path.unlink()
    cli("posterior", "b", "--simulations", 240, "--jobs", 2)
    assert Path("a/posterior-paper.csv").read_bytes() == Path("b/posterior-paper.csv").read_bytes()
    low, high = json.loads(Path("a/summary.json").read_text())["models"]["paper"]["intervals"]["stroke_width"]
    assert 0.03 <= low < WALK.stroke_width < high <= 2
    assert np.log(high / low) < 0.5 * np.log(2 / 0.03)  # The prior's own interval spans 0.9 of its range.
    assert "90% interval" in Path("a/report.html").read_text(encoding="utf-8")
    assert Path("a/figures/posterior-paper.svg").exists()


def test_too_few_simulations_are_refused(cli, study):
    outcome = cli("posterior", study, "--model", "paper", "--simulations", 100, "--jobs", 1)
    assert outcome.status == 2
    assert "raise --simulations" in outcome.err
    assert "intervals" not in (study / "summary.json").read_text()
