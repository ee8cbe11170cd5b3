"""What a study shows as measured is what `measure` gives, and no placeholder reaches a table."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import brwfit
from brwfit.data.measured_table import read_table, row_cells, table_text
from brwfit.data.observations import Observation
from brwfit.observables.shape.fitting import FIRST_RELEASED, LABELS, USUAL
from brwfit.report.findings import findings_of
from brwfit.report.shape.measured import measured_in
from brwfit.study.folder import StudyFolder
from known_shapes import disc, star, strokes

SPOKED = disc(40, 301) | strokes(star(7, 140), 301, 7)


@pytest.fixture(scope="module")
def measurements():
    return [brwfit.measure(mask, frame=64, pixel_size=2) for mask in (disc(100), SPOKED)]


def saved(cells, folder):
    (folder / "t.csv").write_text(table_text(cells), encoding="utf-8")
    return read_table(folder / "t.csv", 64)


def shown(rows):
    return {finding.title: finding.value for finding in measured_in(rows)}


def test_the_findings_of_an_image_are_those_of_measure(finished):
    folder, found = StudyFolder(finished), brwfit.measure("colony_fig3a.png")
    values = [finding.value for finding in findings_of(folder, folder.summary()).measured]
    lengths = [f"{found[name]:.3g} px" for name in ("branch_width_px", "core_radius_px")]
    assert values == [str(found["tips"]), *lengths, f"{found['box_dimension']:.3g}"]


def test_a_tables_own_columns_outlive_the_study_that_copies_it(measurements, tmp_path):
    rows = saved([measurements[1].to_row()], tmp_path)
    copied = saved([row_cells(row, 64) for row in rows], tmp_path)
    assert shown(copied) == shown(rows)
    assert shown(rows)["tips"] == "7"
    assert shown(rows)["radius of the solid core"] == f"{measurements[1]['core_radius_um']:.3g} µm"


def test_a_number_that_a_colony_lacks_is_left_out_of_the_mean(measurements, tmp_path):
    rows = saved([found.to_row() for found in measurements], tmp_path)
    assert shown(rows)["width of the branches (1 of 2 colonies)"] == f"{measurements[1]['branch_width_um']:.3g} µm"
    assert list(shown(rows[:1])) == ["tips", "radius of the solid core", "box-counting dimension"]


def test_an_older_tables_radius_about_the_centroid_is_not_called_the_cores():
    assert shown([Observation(name="a", numbers={}, reported={"core_radius_px": 9})]) == {
        "solid radius about the centroid": "9 px"
    }


def test_no_interval_holds_an_impossible_value():
    pairs = [(1, 1.5), (2, 1.95), (90, 1.99)]
    rows = [
        Observation(name="a", numbers={}, reported={"tips": tips, "box_dimension": dimension})
        for tips, dimension in pairs
    ]
    assert [finding.interval for finding in measured_in(rows)] == ["0 to 117", "1.35 to 2"]


def test_a_dimension_from_a_short_range_of_scales_says_so(tmp_path):
    rows = saved([brwfit.measure(disc(20), frame=64).to_row()], tmp_path)
    assert "under a decade" in measured_in(rows)[-1].title


def test_a_disc_has_no_branching_angle_in_any_output_yet_its_table_can_be_searched(cli):
    Image.fromarray(disc(60, 201)).save("disc.png")
    (found,) = json.loads(cli("measure", "disc.png", "--json").out)
    assert (found["frame"]["tips"], found["frame"]["branching_angle"], found["frame"]["bend"]) == (0, None, None)
    cli("measure", "disc.png", "--csv", "disc.csv")
    assert pd.read_csv("disc.csv")[["frame.branching_angle", "frame.kinks[0]"]].isna().all(axis=None)
    (row,) = read_table(Path("disc.csv"), 256)
    assert np.array_equal(row.vector(LABELS), brwfit.measure("disc.png").in_frame)
    assert row_cells(row, 256)["frame.branching_angle"] is None


def test_a_third_of_the_fringe_with_no_branch_has_no_width():
    tufts = strokes([(0.8 * tip, tip) for _, tip in star(7, 140)], 301, 5)
    inner, middle, outer = brwfit.measure(disc(40, 301) | tufts, frame=64)["branch_width_profile_px"]
    assert (inner, middle) == (None, None)
    assert outer == pytest.approx(5, abs=1)


def test_only_a_number_that_a_shape_may_lack_may_be_empty(measurements, tmp_path):
    with pytest.raises(brwfit.InputError, match=r"no number under 'frame\.tips'"):
        saved([measurements[0].to_row() | {"frame.tips": None}], tmp_path)


def test_a_first_version_table_is_read_with_its_placeholders_and_no_gaps(measurements, tmp_path):
    numbers = dict(zip(LABELS, measurements[0].in_frame.tolist(), strict=True))
    cells = {"frame_size": 64, "format_version": 1} | {f"frame.{label}": value for label, value in numbers.items()}
    pd.DataFrame([cells]).to_csv(tmp_path / "t.csv")
    assert read_table(tmp_path / "t.csv", 64)[0].fitted == numbers
    pd.DataFrame([cells | {"frame.branching_angle": None}]).to_csv(tmp_path / "t.csv")
    with pytest.raises(brwfit.InputError, match="no number under"):
        read_table(tmp_path / "t.csv", 64)


def test_a_row_without_the_later_observables_gets_no_placeholders_for_them(measurements, tmp_path):
    first_labels, cells = USUAL.only(FIRST_RELEASED).labels, measurements[0].to_row()
    older = {"frame_size": 64} | {f"frame.{label}": cells[f"frame.{label}"] for label in first_labels}
    assert [set(row.fitted) & set(LABELS) for row in saved([older, cells], tmp_path)] == [
        set(first_labels),
        set(LABELS),
    ]
