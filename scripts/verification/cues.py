"""Count how often `brwfit cues` finds a planted cue, and how often another, in colonies of an independent generator.

    python -m scripts.verification.cues [SCENARIO ...] [--studies N] [--seed S] [--factor F] [--cache DIR] [--csv FILE]

Each study is read twice: from its lineages, and from masks that are drawn from them and traced. The method was settled
on the seed 0. The default seed is another.
"""

import argparse
import pickle
from collections import Counter
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from brwfit.common.files import csv_text, write_atomic
from brwfit.imaging.film.series import Series
from brwfit.imaging.tracing import trace_series
from brwfit.inference.cues.questions import steering_of
from brwfit.inference.cues.results import Steering
from brwfit.inference.cues.tracks import TimedTree, tracks_of
from brwfit.model.lineage import Lineage
from brwfit.observables.tree.settings import GrowthSettings
from scripts.verification.independent_colonies import draw
from scripts.verification.steered_colonies import ORGANISMS, Planted, grow

# A plain regression on the true cue finds this at 4 to 8 standard errors in one colony. A Podospora thallus has more.
STRENGTH = 0.25
AVOIDS = Planted("turn", "trail", -STRENGTH)
SCENARIOS = {
    "none": ("fungus", Planted()),
    "none-creeping": ("creeping", Planted()),
    "none-forking": ("forking", Planted()),
    "none-fingers": ("fingers", Planted()),
    "trail": ("fungus", AVOIDS),
    "trail-short-cut-off": ("fungus", replace(AVOIDS, kernel="cut-off", reach=3.5, ahead_only=False)),
    "trail-long-gaussian": ("fungus", replace(AVOIDS, kernel="gaussian", reach=16, ahead_only=False, own_trail=True)),
    "trail-nearest": ("creeping", replace(AVOIDS, kernel="nearest", reach=6)),
    "trail-saturating-strong": ("fungus", replace(AVOIDS, strength=-3 * STRENGTH, saturates=True, ahead_only=False)),
    "trail-attracts": ("creeping", replace(AVOIDS, strength=STRENGTH, saturates=True)),
    # Few tips have kin within reach, so it takes a stronger cue to make as much evidence.
    "kin": ("fungus", Planted("turn", "kin", -4 * STRENGTH, kernel="gaussian", reach=12, ahead_only=False)),
    "kin-weak": ("fungus", replace(AVOIDS, cue="kin", reach=10, saturates=True)),
    "kin-cut-off": ("creeping", Planted("turn", "kin", -2 * STRENGTH, kernel="cut-off", reach=12, ahead_only=False)),
    "outward": ("fungus", Planted("turn", "outward", STRENGTH)),
    "direction": ("fungus", Planted("turn", "direction", STRENGTH)),
    "chirality": ("fungus", Planted("turn", "chirality", -STRENGTH)),
    "chirality-fingers": ("fingers", Planted("turn", "chirality", -2 * STRENGTH)),
    "slows": ("fungus", Planted("speed", "trail", -0.15)),
    "branches-less": ("fungus", Planted("branch", "trail", -0.5, ahead_only=False)),
    "stops": ("fungus", Planted("stop", "trail", 0.7, ahead_only=False)),
    "inherits-speed": ("creeping", Planted("speed", "mother", 0.7)),
}
SOURCES = ("lineages", "masks")
COLONIES = 3
_ANGLE_TOLERANCE = 30  # Degrees.


def colony_of(scenario: str, seed: int, factor: float) -> dict[str, TimedTree]:
    """Grow one colony, and return its tree from each of `SOURCES`."""
    organism, planted = SCENARIOS[scenario]
    rules = ORGANISMS[organism]
    nodes = grow(rules, replace(planted, strength=factor * planted.strength), seed)
    parent, x, y, time = np.transpose(nodes)
    times = np.linspace(rules.duration / 3, rules.duration, 4 if organism == "fingers" else 8)
    masks = (np.array(draw(nodes, rules, each)) > 0 for each in times)
    series = Series.from_masks(masks, times, rules.pixel_size).coarsened()
    lineage = Lineage(np.column_stack([x, y]), parent.astype(int), time)
    return {"lineages": TimedTree(lineage), "masks": TimedTree(trace_series(series), series)}


def study_of(scenario: str, seed: int, study: int, factor: float, cache: Path | None) -> dict[str, list[TimedTree]]:
    path = cache / f"{scenario}-{seed}-{study}-{factor:g}.pickle" if cache else None
    if path and path.exists():
        return pickle.loads(path.read_bytes())
    seeds = np.random.SeedSequence([seed, study, *scenario.encode()]).generate_state(COLONIES)
    colonies = [colony_of(scenario, int(each), factor) for each in seeds]
    trees = {source: [colony[source] for colony in colonies] for source in SOURCES}
    if path:
        write_atomic(path, pickle.dumps(trees))
    return trees


def steering_in(colonies: list[TimedTree]) -> Steering:
    return steering_of(tracks_of(colonies, GrowthSettings().suited_to(*(colony.tree for colony in colonies))))


def judged(steering: Steering, planted: Planted) -> tuple[bool, list[str]]:
    """Return whether the planted cue was found with its sign, and what else was found."""
    hit, others = False, []
    for behaviour, cue, effect in steering.effects():
        if planted.strength and (behaviour, cue) == (planted.behaviour, planted.cue):
            is_aimed = effect.angle is None or abs(effect.angle - planted.angle) <= _ANGLE_TOLERANCE
            hit = effect.found and (effect.value or 0) * planted.strength > 0 and is_aimed
        elif effect.found:
            others.append(f"{behaviour}.{cue}")
    return hit, others


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("scenarios", nargs="*", metavar="SCENARIO", help=f"any of {', '.join(SCENARIOS)}")
    parser.add_argument("--studies", type=int, default=10)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--factor", type=float, default=1.0, help="on the planted strength; 2 is like a thallus")
    parser.add_argument("--cache", type=Path, metavar="DIR", help="keep the trees in this folder, for another run")
    parser.add_argument("--csv", type=Path, metavar="FILE")
    options = parser.parse_args()
    rows = []
    for scenario in options.scenarios or SCENARIOS:
        planted = SCENARIOS[scenario][1]
        studies = [
            study_of(scenario, options.seed, study, options.factor, options.cache) for study in range(options.studies)
        ]
        for source in SOURCES:
            hits, others = zip(*(judged(steering_in(study[source]), planted) for study in studies), strict=True)
            which = " ".join(f"{name}:{count}" for name, count in Counter(chain(*others)).most_common())
            found = sum(hits) if planted.strength else None
            rows.append([scenario, source, options.studies, found, sum(map(bool, others)), which])
            print(*rows[-1], sep="\t", flush=True)
    if options.csv:
        write_atomic(options.csv, csv_text(["scenario", "source", "studies", "found", "another_found", "which"], rows))


if __name__ == "__main__":
    main()
