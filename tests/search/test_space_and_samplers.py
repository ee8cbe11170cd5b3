import codecs
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import brwfit
from brwfit.assays.objective import Objective
from brwfit.model.built_in import built_in
from brwfit.observables.shape.fitting import LABELS, USUAL
from brwfit.search.evaluate import PENALTY, score
from brwfit.search.samplers.proposer import Proposer
from brwfit.search.trials import Trial
from brwfit.study.parameters import resolved, space_of
from brwfit.study.plan import read_study_file
from brwfit.study.settings import StudySettings
from small_studies import SMALL, runs_of

OBJECTIVE = Objective.of(np.zeros((1, len(LABELS))))


def usual_space(name):
    return space_of(resolved(StudySettings(), [built_in(name)]), built_in(name))


@given(st.sampled_from(["paper", "colony"]), st.integers(0, 10**6))
def test_points_and_values_are_inverse(family, seed):
    space = usual_space(family)
    values = space.values(np.random.default_rng(seed).random(len(space.names)))
    again = space.values(space.point(values))
    for name, span in space.ranges.items():
        assert again[name] == pytest.approx(values[name], rel=1e-4)
        assert span.low <= values[name] <= span.high
    assert all(again[name] == values[name] for name in space.choices)


@given(st.integers(0, 10**6))
def test_any_table_gives_a_finite_start_for_parameters_of_the_model(seed):
    space = usual_space("colony")
    objective = Objective.of(np.random.default_rng(seed).normal(0, 2, (1, len(LABELS))))
    start = built_in("colony").start(objective.observed)
    assert set() < set(start) <= set(built_in("colony").parameters)
    assert np.isfinite([*start.values(), *space.point(start)]).all()
    assert start != built_in("colony").start(OBJECTIVE.observed)


def test_the_guided_sampler_finds_a_known_optimum_sooner_than_random_search():
    rng = np.random.default_rng(0)
    best, slopes = rng.uniform(0.15, 0.85, 12), rng.normal(0, 6, (12, len(LABELS)))

    def final_gap(sampler):
        proposer = Proposer(sampler, np.full(12, 0.5), OBJECTIVE, 32, 0)
        for _ in range(10):
            points = proposer.ask()
            z = ((points - best) @ slopes)[:, None] + rng.normal(0, 1, (32, 2, len(LABELS)))
            runs = list(z * USUAL.typical)
            proposer.tell([Trial(0, {}, r, score(OBJECTIVE, r), p) for r, p in zip(runs, points, strict=True)])
        return np.abs(points - best).max(axis=1).min()

    assert final_gap("guided") < 0.08 < final_gap("random")


@pytest.mark.parametrize("values", [{"children": 0}, {"generations": 14}])
def test_a_colony_that_never_starts_or_overgrows_gets_a_finite_penalty(values):
    assert score(OBJECTIVE, runs_of(brwfit.Params.from_dict(values), [0, 1])) == PENALTY


def test_a_study_file_fixes_frees_and_bounds_parameters_and_weights_observables(cli):
    Path("s.toml").write_text(
        'targets = "trypanosome"\nmodels = "paper"\ntrials = 12\nfresh_runs = 10\n'
        "[observables]\nsholl = 0\n"
        '[parameters]\ngenerations = 5\nchirality = "free"\nculling.share = [0.1, 0.2]\n'
        'cloud_radius.function = { choices = ["linear", "cousin_tanh"] }\n'
    )
    assert cli("search", "--config", "s.toml", "--jobs", 1, "--out", "s").status == 0
    trials = pd.read_csv("s/trials.csv")
    assert trials["culling.share"].between(0.1, 0.2).all()
    assert trials["chirality"].nunique() == 12
    assert set(trials["cloud_radius.function"]) == {"linear", "cousin_tanh"}
    assert not {"generations", "distance.sholl"} & set(trials)
    assert brwfit.Fit("s").params.generations == 5


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_study_file_survives_windows(tmp_path, encoding):
    (tmp_path / "s.toml").write_bytes(codecs.encode(SMALL[-1].read_text().replace("\n", "\r\n"), encoding))
    assert read_study_file(tmp_path / "s.toml") == read_study_file(SMALL[-1])


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("trails = 5", "did you mean 'trials'"),
        ("[parameters]\nsibling_varience = 3", "did you mean 'sibling_variance'"),
        ("[observables]\nfractals = 2", "did you mean 'fractal'"),
        ("[parameters]\nchirality = [5, 1]", "low < high"),
        ("[parameters]\nchirality = 900", "chirality"),
        ("[parameters.paper]\ngenerations = [25, 30]\nculling.max_tips = 0", "max_nodes"),
        ("seed = ", "not valid TOML"),
    ],
)
def test_a_bad_study_file_is_refused_before_any_work(cli, tmp_path, text, remedy):
    Path("s.toml").write_text(text)
    assert cli("search", "--target", "trypanosome", "--config", "s.toml").refused(remedy)
    assert not (tmp_path / "results").exists()
