"""Make the catalogue, the measured tables and the noise table from the published masks and plates.

    python -m scripts.bundled.targets ../shared/colonies

The folder holds the images and their MANIFEST.tsv. Run this after adding or changing an observable.
"""

import argparse
import csv
import json
from pathlib import Path

import numpy as np
from scipy import ndimage

from brwfit.common.files import write_atomic, write_toml
from brwfit.data.catalogue import BUNDLED, FORMAT_VERSION
from brwfit.data.measured_table import table_text
from brwfit.imaging.digitize import digitize
from brwfit.imaging.frame import to_frame
from brwfit.observables.measurement import Measurement, measure_digitized
from brwfit.observables.shape.fitting import FITTED, NOISE_TABLE, USUAL, measure_frame

FRAME = 256
YEAST = "Saccharomyces cerevisiae AWRI796, a yeast (not a bacterium)"
SETS = {
    "trypanosome": ("trypanosoma_kuhn/", "Trypanosoma brucei, a protozoan parasite (not a bacterium)"),
    "yeast-50": ("AWRI50um", f"{YEAST}; condition 50um, 233 h"),
    "yeast-500": ("AWRI500um", f"{YEAST}; condition 500um, 233 h"),
}
PLATES = "pseudomonas_alford/"
STRAINS = {  # One plate of each, so they are no replicates.
    "pseudomonas-wt": ("1_WT", "wild type"),
    "pseudomonas-ntrb": ("2_dntrB", "ntrB deleted"),
    "pseudomonas-ntrc": ("3_dntrC", "ntrC deleted"),
    "pseudomonas-ntrbc": ("4_dntrBC", "ntrBC deleted"),
    "pseudomonas-wt-vector": ("5_WT_pBBR5", "wild type with the empty vector"),
    "pseudomonas-ntrb-restored": ("6_dntrB_compl", "ntrB deleted and complemented"),
    "pseudomonas-ntrc-restored": ("7_dntrC_compl", "ntrC deleted and complemented"),
    "pseudomonas-ntrbc-restored": ("8_dntrBC_compl", "ntrBC deleted and complemented"),
}
PLATES_ORIGIN = "Fig. 4A of https://doi.org/10.3389/fmicb.2020.00773"
MASKS_DISTURBED = 4
DISTURBANCES = 6


def catalogue_entry(organism: str, rows: list[dict[str, str]]) -> dict:
    first = rows[0]
    files = []
    for row in rows:
        kind = "masks" if "/masks/" in row["file"] else "photographs"
        files.append({"name": f"{kind}/{Path(row['file']).name}", "path": row["path_in_repo"], "sha256": row["sha256"]})
    origin = f"https://raw.githubusercontent.com/{first['github_repo']}/{first['commit']}"
    return {
        "organism": organism,
        "credit": first["credit"],
        "licence": first["licence"],
        "origin": origin,
        "colonies": sum("/masks/" in row["file"] for row in rows),
        "files": files,
    }


def write_table(name: str, paths: list[Path]) -> list[Measurement]:
    measured = [measure_digitized(path.name, digitize(path), FRAME) for path in paths]
    table = [{k: float(f"{v:.6g}") if isinstance(v, float) else v for k, v in m.to_row().items()} for m in measured]
    write_atomic(BUNDLED / f"{name}.csv", table_text(table))
    return measured


def disturbed(mask: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The mask turned by any angle, shifted by a fraction of a pixel and rescaled by 0.7 to 1.4."""
    angle, scale = rng.uniform(0, 2 * np.pi), np.exp(rng.uniform(-0.35, 0.35))
    matrix = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]) / scale
    side = int(1.2 * scale * max(mask.shape))
    offset = ndimage.center_of_mass(mask) - matrix @ (side / 2 + rng.random(2))
    return ndimage.affine_transform(mask.astype(np.float32), matrix, offset, (side, side), order=1) > 0.5


def pooled(variances: list[np.ndarray], name: str) -> float:
    """Root mean square over an observable's numbers, but for those that never move, as inside a solid core."""
    own = np.array(variances)[:, [owner.name == name for owner in USUAL.owners]]
    return float(f"{np.sqrt(own[own > 1e-3 * own.max()].mean()):.3g}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("colonies", type=Path)
    colonies = parser.parse_args().colonies
    with (colonies / "MANIFEST.tsv").open(encoding="utf-8") as file:
        manifest = list(csv.DictReader(file, delimiter="\t"))
    rng = np.random.default_rng(0)
    catalogue, between, within = {}, [], []
    for name, (marker, organism) in SETS.items():
        rows = [row for row in manifest if marker in row["file"]]
        catalogue[name] = catalogue_entry(organism, rows)
        paths = [colonies / row["file"] for row in rows if "/masks/" in row["file"]]
        measured = write_table(name, paths)
        between.append(USUAL.comparable(np.array([m.in_frame for m in measured])).var(axis=0, ddof=1))
        for measurement in measured[:MASKS_DISTURBED]:
            copies = [measure_frame(to_frame(disturbed(measurement.mask, rng), FRAME)) for _ in range(DISTURBANCES)]
            within.append(USUAL.comparable(np.array(copies)).var(axis=0, ddof=1))
    for name, (stem, strain) in STRAINS.items():
        (row,) = (row for row in manifest if row["file"] == f"{PLATES}{stem}.png")
        write_table(name, [colonies / row["file"]])
        organism = f"Pseudomonas aeruginosa PA14, a swarming bacterium; {strain}"
        catalogue[name] = {"organism": organism, "credit": row["credit"], "licence": row["licence"]}
        catalogue[name] |= {"origin": PLATES_ORIGIN, "colonies": 1, "files": []}
    write_toml(BUNDLED / "catalogue.toml", catalogue, FORMAT_VERSION)
    noise = {o.name: {"floor": pooled(within, o.name), "typical": pooled(between, o.name)} for o in FITTED}
    lines = ",\n".join(f" {json.dumps(name)}: {json.dumps(entry)}" for name, entry in noise.items())
    NOISE_TABLE.write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")


if __name__ == "__main__":
    main()
