"""Train the bundled emulator of the colony model, on simulations alone. It needs `pip install torch`.

    python -m scripts.bundled.emulator results/bank [--simulations 36000] [--name colony-2]

A third of the simulations are drawn from the prior. The rest lie round the points at which a search would start if
those colonies were its target, so no real colony is used. Branches that fill a disc and yet keep apart are common in
nature and rare among these, so a further 8,000 lie round the simulations that grew them. All are kept in the given
folder, where a second call resumes. Studies record their emulator's name, so never replace a released file.
"""

import json
from dataclasses import asdict
from itertools import pairwise
from pathlib import Path

import numpy as np

from brwfit.observables.shape.fitting import LABELS, USUAL
from brwfit.search.model_search import ModelSearch
from brwfit.search.response.emulator import FOLDER
from brwfit.search.samplers.centred import reflected
from brwfit.search.workers.pool import Pool
from brwfit.study.parameters import EMULATORS
from scripts.fitting_tools import new_search, parser_for

# A default search holds these. One that frees them keeps the emulator.
ALSO_FREE = ("branching.crowding", "branching.side_speed", "body.taper_time")
CHUNK = 2000
CHUNKS_PER_PRIOR_CHUNK = 3
SPREAD_ABOUT_START = 0.2  # In sides of the cube.
FEWEST_TIPS = 5  # A colony with fewer is a blob, which is not worth more simulations.
DENSE_CHUNKS = 4
SPREAD_ABOUT_DENSE = 0.12
# A densely branched colony has such tips, loops for each tip, core and mean reach.
DENSE_TIPS, DENSE_LOOPS, DENSE_CORE, DENSE_REACH = 20, 0.25, 0.3, 0.8
WIDTH, HIDDEN_LAYERS = 256, 3
EPOCHS, BATCH, LEARNING_RATE, WEIGHT_DECAY = 60, 256, 4e-3, 0.15
HELD_OUT = 2000
HUBER_NOISE_UNITS, LEAST_SIZE = 1.5, 0.02
SD_PER_MEAN_SIZE = np.sqrt(np.pi / 2)


def near_starts(search: ModelSearch, runs: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    natural = USUAL.natural(runs[~np.isnan(runs[:, 0])].astype(float))
    branched = natural[natural[:, LABELS.index("tips")] >= FEWEST_TIPS]
    guesses = [search.simulator.model.start(dict(zip(LABELS, row, strict=True))) for row in rng.choice(branched, CHUNK)]
    starts = np.array([search.space.point(guess) for guess in guesses])
    return reflected(starts + SPREAD_ABOUT_START * rng.standard_normal(starts.shape))


def near_dense(points: np.ndarray, runs: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    seen = dict(zip(LABELS, USUAL.natural(runs.astype(float)).T, strict=True))
    keeps_apart = (seen["tips"] > DENSE_TIPS) & (seen["loops"] < DENSE_LOOPS * seen["tips"])
    fills_disc = (seen["core_radius"] < DENSE_CORE) & (seen["mean_reach"] > DENSE_REACH)
    chosen = rng.choice(points[keeps_apart & fills_disc], CHUNK)
    return reflected(chosen + SPREAD_ABOUT_DENSE * rng.standard_normal(chosen.shape))


def simulated(search: ModelSearch, bank: Path, count: int, pool: Pool) -> tuple[np.ndarray, np.ndarray]:
    points, runs = [], []
    for chunk in range(count // CHUNK + DENSE_CHUNKS):
        path, rng = bank / f"{chunk:03}.npz", np.random.default_rng([11, chunk])
        if not path.exists():
            if chunk >= count // CHUNK:
                drawn = near_dense(np.vstack(points), np.vstack(runs), rng)
            elif since_prior := chunk % CHUNKS_PER_PRIOR_CHUNK:
                drawn = near_starts(search, runs[-since_prior], rng)
            else:
                drawn = rng.random((CHUNK, len(search.space.names)))
            tasks = [search.task(search.space.values(p), "bank", chunk * CHUNK + i, 1) for i, p in enumerate(drawn)]
            np.savez(path, points=drawn, runs=np.vstack(pool.run(tasks)))
        with np.load(path) as saved:
            points.append(saved["points"])
            runs.append(saved["runs"])
    return np.vstack(points), np.vstack(runs)


def trained(points: np.ndarray, runs: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """The layers, with the scale of the observables folded into the last."""
    import torch
    from torch import nn

    torch.manual_seed(0)
    middle, scale = np.nanmedian(runs, axis=0), np.nanstd(runs, axis=0)
    inputs = torch.tensor(2 * points - 1, dtype=torch.float32)
    grew = torch.tensor(~np.isnan(runs[:, :1]), dtype=torch.float32)
    wanted = torch.tensor(np.nan_to_num((runs - middle) / scale), dtype=torch.float32)
    to_noise_units = torch.tensor(scale / USUAL.typical, dtype=torch.float32)
    sizes = [points.shape[1], *[WIDTH] * HIDDEN_LAYERS, 2 * runs.shape[1] + 1]
    linear = [nn.Linear(a, b) for a, b in pairwise(sizes)]
    network = nn.Sequential(*[part for layer in linear for part in (layer, nn.SiLU())][:-1])

    def errors(rows: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        """The residuals of the means, and the loss of the other outputs."""
        means, log_sizes, log_odds = network(inputs[rows]).split(runs.shape[1], dim=1)
        residuals = (means - wanted[rows]) * to_noise_units * grew[rows]
        # The likelihood of a Laplace distribution, whose scale is the residuals' mean size.
        of_sizes = ((residuals.detach().abs() + LEAST_SIZE) * torch.exp(-log_sizes) + log_sizes) * grew[rows]
        return residuals, of_sizes.mean() + nn.functional.binary_cross_entropy_with_logits(log_odds, 1 - grew[rows])

    held_out, used = torch.randperm(len(inputs)).split([HELD_OUT, len(inputs) - HELD_OUT])
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=WEIGHT_DECAY)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, LEARNING_RATE, EPOCHS * len(used.split(BATCH)))
    for _ in range(EPOCHS):
        for rows in used[torch.randperm(len(used))].split(BATCH):
            residuals, of_others = errors(rows)
            loss = nn.functional.huber_loss(residuals, torch.zeros_like(residuals), delta=HUBER_NOISE_UNITS)
            optimiser.zero_grad()
            (loss + of_others).backward()
            optimiser.step()
            schedule.step()
    with torch.no_grad():
        for name, rows in (("training", used[:HELD_OUT]), ("held-out", held_out)):
            sizes = errors(rows)[0][grew[rows, 0] > 0].square().mean(dim=1).sqrt()
            print(f"Median RMS error on {name} runs, their own noise included: {sizes.median():.2f} noise units")
    *hidden, (weights, biases) = [(layer.weight.detach().numpy().T, layer.bias.detach().numpy()) for layer in linear]
    scale = np.concatenate([scale, np.ones(len(scale) + 1)])
    middle = np.concatenate([middle, np.log(SD_PER_MEAN_SIZE * USUAL.typical), [0]])
    return [*hidden, (weights * scale, biases * scale + middle)]


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("bank", type=Path)
    parser.add_argument("--simulations", type=int, default=36_000)
    parser.add_argument("--name", default=EMULATORS["colony"])
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    options.bank.mkdir(parents=True, exist_ok=True)
    with Pool(options.jobs) as pool:
        freed = dict.fromkeys(ALSO_FREE, "free")
        search = new_search(pool, "colony", np.zeros((1, len(LABELS))), emulated=False, trials=1, parameters=freed)
        points, runs = simulated(search, options.bank, options.simulations, pool)
    layers = trained(points, runs)
    ranges = {name: asdict(span) for name, span in search.space.ranges.items()}
    about = {"ranges": ranges, "fixed": search.space.fixed, "labels": LABELS, "layers": len(layers)}
    about["frame"] = search.settings.frame
    arrays = {f"weights{i}": weights.astype(np.float16) for i, (weights, _) in enumerate(layers)}
    arrays |= {f"biases{i}": biases.astype(np.float32) for i, (_, biases) in enumerate(layers)}
    FOLDER.mkdir(exist_ok=True)
    np.savez_compressed(FOLDER / f"{options.name}.npz", about=json.dumps(about), **arrays)


if __name__ == "__main__":
    main()
