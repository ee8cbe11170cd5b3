"""A contrast's images are digitized in workers, and each result stays with its own image."""

import numpy as np
import pytest

import brwfit
from brwfit.search.workers.pool import Pool


def ellipse(width):
    y, x = np.ogrid[-100:101, -100:101]
    return np.hypot(x / width, y / 90) < 1


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_two_workers_measure_what_one_does(tmp_path, monkeypatch):
    conditions = {"wide": [ellipse(w) for w in (80, 70, 60)], "narrow": [ellipse(w) for w in (25, 35, 45)]}
    shared, pool_map = [], Pool.map
    monkeypatch.setattr(Pool, "map", lambda pool, f, items: shared.extend(items) or pool_map(pool, f, items))
    one, two = (brwfit.contrast(conditions, shape_only=True, jobs=jobs, out=tmp_path / str(jobs)) for jobs in (1, 2))
    assert len(shared) == 5
    assert two.summary == one.summary
