import numpy as np
import pytest
from scipy.stats import t

import brwfit
from brwfit.report.findings import findings_of
from brwfit.study.folder import StudyFolder
from brwfit.study.results import Posterior


def with_posterior(summary, reproduces):
    widths = {"stroke_width": 0.2, "chirality": 0.9}
    posterior = Posterior(
        **{"simulations": 1, "seed": 0, "runs_per_draw": 2, "effective_samples": 500, "extrapolated": False},
        intervals=dict.fromkeys(widths, (1, 3)),
        medians=dict.fromkeys(widths, 2),
        width_over_prior=widths,
        constrained=["stroke_width"],
        choices={},
        trade_offs=[],
    )
    verdict = summary.models["colony"].verdict.replace(reproduces=reproduces)
    return summary.with_model("colony", posterior=posterior, verdict=verdict).replace(best_model="colony")


@pytest.mark.parametrize(("reproduces", "shown"), [(True, ["stroke_width"]), (None, []), (False, [])])
def test_only_a_constrained_parameter_of_a_matching_model_is_a_finding(finished, reproduces, shown):
    folder = StudyFolder(finished)
    findings = findings_of(folder, with_posterior(folder.summary(), reproduces))
    assert [finding.title for finding in findings.constrained] == shown


def test_one_image_gets_no_interval_and_is_told_what_to_photograph(finished):
    folder = StudyFolder(finished)
    findings = findings_of(folder, folder.summary())
    assert findings.given == "One image of one synthetic colony, with no times."
    assert [finding.interval for finding in findings.measured] == [""] * 4
    assert not findings.constrained
    assert [advice.split(":")[0] for advice in findings.advice] == ["A time-lapse", "Replicates"]


def test_replicates_get_students_interval(tmp_path):
    brwfit.fit("yeast-50", models="colony", trials=4, fresh_runs=10, jobs=1, out=tmp_path)
    folder = StudyFolder(tmp_path)
    values = np.array([row.reported["box_dimension"] for row in folder.targets])
    low, high = t.interval(0.9, len(values) - 1, values.mean(), values.std(ddof=1) / np.sqrt(len(values)))
    assert findings_of(folder, folder.summary()).measured[-1].interval == f"{low:.3g} to {high:.3g}"
