"""Run the published studies, and keep their small results in studies/.

    python -m scripts.studies.publish

Study folders go to results/published, where a second call resumes. A fit becomes a preset unless there is one of its
name, since a released preset must go on growing the same colonies.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from PIL import Image, ImageDraw

import brwfit
from brwfit.cli.main import run_command
from brwfit.common.files import write_atomic
from brwfit.common.png import png_bytes
from brwfit.data.catalogue import image_path
from brwfit.imaging.frame import colony_in_frame, to_frame
from brwfit.model.presets import FITTED_PRESETS
from scripts.fitting_tools import REPLICATE_SETS, STAND_IN, STUDIES, parser_for, save_rows

FOLDERS = Path("results", "published")


def run(*words: object) -> None:
    if run_command([str(word) for word in words]):
        raise SystemExit(1)


def draw_readme_picture(params: brwfit.Params, size: int = 360) -> None:
    with Image.open(image_path("colony_fig3a.png")) as image:
        panels = {"synthetic stand-in": np.asarray(image.resize((size, size), Image.Resampling.LANCZOS))}
    panels["its mask"] = to_frame(brwfit.measure("colony_fig3a.png").mask, size) * np.uint8(255)
    panels["simulated from the fit"] = colony_in_frame(brwfit.simulate(params), size) * np.uint8(255)
    picture = Image.fromarray(np.pad(np.hstack(list(panels.values())), ((26, 0), (0, 0))))
    for place, label in enumerate(panels):
        ImageDraw.Draw(picture).text(((place + 0.5) * size, 4), label, 255, font_size=17, anchor="ma")
    write_atomic(
        STUDIES.parent / "docs" / "pictures" / "synthetic-stand-in-and-fit.png", png_bytes(np.asarray(picture))
    )


def main() -> None:
    parser_for(__doc__).parse_args()
    scores, smallest = [], []
    for name in (STAND_IN, "pseudomonas-wt", *REPLICATE_SETS):
        run("search", "--config", STUDIES / f"{name}.toml", "--out", FOLDERS / name)
        if name in REPLICATE_SETS:
            run("posterior", FOLDERS / name)
            run("compare", FOLDERS / name, "--model", "colony")
            run("compare", FOLDERS / name, "--model", "colony", "--simplify")
        fit = brwfit.Fit(FOLDERS / name)
        credit = f"# The fit of studies/{name}.toml, which says where its targets come from.\n"
        if not (preset := FITTED_PRESETS / f"{name}.toml").exists():
            write_atomic(preset, credit + (fit.folder / "best.toml").read_text(encoding="utf-8"))
        if simple := fit.results["colony"].simplification:
            for small in (simple.smallest, *simple.equally_good):
                smallest.append({"target": name, "free": len(small.free), "ratio": small.ratio} | small.free)
        for family, model in fit.summary["models"].items():
            row = {"target": name, "model": family} | {key: model[key] for key in ("distance", "distance_error")}
            row |= {
                key: model["verdict"][key]
                for key in ("reproduces", "misfit", "p_value", "share_inside", "spread_ratio")
            }
            scores.append(row | {"best_possible": fit.summary["best_possible_distance"]})
    save_rows(STUDIES / "scores.csv", scores)
    save_rows(STUDIES / "simplified.csv", smallest)
    for table in ("parameters", "comparison"):
        parts = {name: pd.read_csv(FOLDERS / name / "tables" / f"{table}.csv") for name in REPLICATE_SETS}
        write_atomic(
            STUDIES / f"{table}.csv", pd.concat(parts, names=["target"]).droplevel(1).to_csv(lineterminator="\n")
        )
    draw_readme_picture(brwfit.Fit(FOLDERS / STAND_IN).params)


if __name__ == "__main__":
    main()
