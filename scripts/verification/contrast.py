"""How often a contrast names the parameter that was changed, on synthetic colonies; and its level on real ones.

    python -m scripts.verification.contrast results/contrasts yeast-500 synthetic-stand-in

Each name is a preset, which grows six reference colonies. Every free parameter of the colony model is moved in turn by
0.3 of its range, in a random direction that has room, and grows six more; ten further conditions change nothing. They
go to one default contrast as masks, so they share one fit of the reference. A change counts as "seen" where some
observable's corrected interval excludes 0. With no name, only the real replicate sets are split.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from PIL import Image, ImageDraw

import brwfit
from brwfit.common.files import write_atomic
from brwfit.common.png import png_bytes
from brwfit.common.settings import flatten
from brwfit.data.catalogue import catalogue
from brwfit.data.measured_table import read_table
from brwfit.imaging.frame import colony_in_frame
from brwfit.inference.contrast.results import ConditionContrast
from brwfit.inference.contrast.statistics import LEVEL, permutation_p
from brwfit.model.built_in import built_in
from brwfit.observables.shape.fitting import USUAL
from brwfit.report.contrast.text import change_text
from brwfit.search.space import Space
from brwfit.study.colonies import FittedColonies
from brwfit.study.contrast.folder import ContrastFolder
from brwfit.study.folder import StudyFolder
from brwfit.study.settings import DEFAULT_FRAME, StudySettings
from scripts.fitting_tools import REPLICATE_SETS, STUDIES, parser_for, save_rows

COLONIES, UNCHANGED, SPLITS = 6, 10, 200
MOVE = 0.3
MASK_PIXELS = 400
MODEL = built_in("colony").within(StudySettings().max_nodes)
SPACE = Space.of(MODEL.ranges, MODEL.parameters)
TABLE = STUDIES / "contrast-synthetic.csv"


def splits_that_differ(name: str) -> int:
    table = read_table(catalogue()[name].table, DEFAULT_FRAME)
    rows = USUAL.comparable(np.array([row.vector(USUAL.labels) for row in table]))
    rng = np.random.default_rng(0)
    halves = (np.array_split(rng.permutation(rows), 2) for _ in range(SPLITS))
    return sum(permutation_p(*pair, USUAL.floor, np.ones(len(USUAL)), rng) < LEVEL for pair in halves)


def masks(values: dict, rng: np.random.Generator) -> list[np.ndarray]:
    """Fewer than `COLONIES` if runs overgrow."""
    runs = (MODEL.run(values, int(seed)) for seed in rng.integers(2**32, size=COLONIES))
    return [colony_in_frame(run, MASK_PIXELS) for run in runs if run is not None]


def moved(truth: dict, name: str, rng: np.random.Generator) -> float:
    point, axis = SPACE.point(truth), SPACE.names.index(name)
    point[axis] += rng.choice([move for move in (-MOVE, MOVE) if 0 <= point[axis] + move <= 1])
    return SPACE.values(point)[name]


def outcome(found: ConditionContrast, name: str, before: float | None, after: float | None) -> dict:
    listed = {change.parameter for explanation in found.explanations for change in explanation.changes}
    row = {"changed": name, "from": before, "to": after, "p_value": found.p_value}
    row |= {"seen": any(effect.significant for effect in found.effects.values()), "differs": " | ".join(found.differs)}
    row |= {"named_first": found.differs[:1] == [name] and len(found.differs) <= 2, "listed": name in listed}
    row |= {"explanations": len(found.explanations)}
    if before is not None and after is not None and row["named_first"]:
        change = found.explanations[0].changes[0]
        size = after - before if change.scale == "difference" else after / before if before else np.inf
        row |= {"true_size": size, "low": change.low, "high": change.high, "covered": change.low <= size <= change.high}
    return row


def cases_of(preset: str, out: Path, seed: int, jobs: int | None) -> list[dict]:
    truth, rng = flatten(brwfit.preset(preset).to_dict()), np.random.default_rng(seed)
    changes = {name: moved(truth, name, rng) for name in SPACE.ranges}
    conditions = {"reference": masks(truth, rng)}
    conditions |= {name: masks(truth | {name: value}, rng) for name, value in changes.items()}
    conditions |= {f"nothing {number}": masks(truth, rng) for number in range(UNCHANGED)}
    whole = {name: colonies for name, colonies in conditions.items() if len(colonies) == COLONIES}
    result = brwfit.contrast(whole, out=out / f"{preset}-{seed}", seed=seed, jobs=jobs)
    return [
        {"synthetic_reference": preset, "seed": seed} | outcome(found, name, truth.get(name), changes.get(name))
        for name, found in result.results.items()
    ]


def draw_picture(folder: ContrastFolder, name: str, shown: int = 3, side: int = 150) -> None:
    """The reference and one changed condition, with their fits beneath."""
    number = [condition.name for condition in folder.record.conditions].index(name)
    fits = StudyFolder(folder.reference).colonies_file(MODEL.name), folder.fitted_file(number)
    (change, *_) = folder.summary().contrasts[name].explanations[0].changes
    labels = [
        ("synthetic reference", "simulated from its fit"),
        (f"synthetic, with {name} changed", f"the same fit, {change.parameter} {change_text(change)}"),
    ]
    gap = side // 5
    picture = Image.new("L", (2 * shown * side + gap, 2 * (side + gap)))
    for half, (condition, fit) in enumerate(zip((0, number), fits, strict=True)):
        rows = [folder.files(condition).frame(index) for index in range(shown)], FittedColonies.read(fit).frames[:shown]
        for row, frames in enumerate(rows):
            left, top = half * (shown * side + gap), row * (side + gap)
            strip = Image.fromarray(np.hstack(frames) * np.uint8(255))
            picture.paste(strip.resize((shown * side, side), Image.Resampling.LANCZOS), (left, top + gap))
            label = labels[half][row].replace("−", "-")
            ImageDraw.Draw(picture).text((left + shown * side / 2, top + 10), label, 255, font_size=15, anchor="ma")
    write_atomic(STUDIES.parent / "docs" / "pictures" / "synthetic-contrast.png", png_bytes(np.asarray(picture)))


def print_totals(table: pd.DataFrame) -> None:
    is_unchanged = table["to"].isna()
    changed = table[~is_unchanged]
    for label, cases in {"seen": changed[changed.seen], "p < 0.05": changed[changed.p_value < LEVEL]}.items():
        print(
            f"{label}: {len(cases)} of {len(changed)} changes, of {cases.changed.nunique()} parameters; named first in "
            f"{cases.named_first.sum()}, listed in {cases.listed.sum()}, covered in {cases.covered.eq(True).sum()}"
        )
    print(f"nothing changed: differs is empty in {table[is_unchanged].differs.isna().sum()} of {is_unchanged.sum()}")


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("presets", nargs="*", metavar="PRESET")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--picture", metavar="PARAMETER", help="draw this case of the last preset, for the manual")
    options = parser.parse_args()
    for name in REPLICATE_SETS:
        print(f"{name}: {splits_that_differ(name)} of {SPLITS} random splits differ", flush=True)
    rows = []
    for preset in options.presets:
        rows += cases_of(preset, options.out, options.seed, options.jobs)
        save_rows(TABLE, rows)
        print_totals(pd.read_csv(TABLE))
    if options.picture and options.presets:
        draw_picture(ContrastFolder(options.out / f"{options.presets[-1]}-{options.seed}"), options.picture)


if __name__ == "__main__":
    main()
