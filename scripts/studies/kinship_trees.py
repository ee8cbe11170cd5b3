"""Synthetic fungal trees with known inheritance, or none, and the confounds that a test of kinship must withstand.

Every tip has a hidden disposition to turn, to grow fast and to split. Lengths are in µm, and times in hours. The
numbers give about the size, speeds and angles of a traced *Podospora* thallus.
"""

from dataclasses import dataclass

import numpy as np

from brwfit.model.lineage import Lineage

STEP = 0.1  # Hours.
SPLIT_SPEED, SIDE_SPEED = 270.0, 110.0
SPLIT_RATE, SIDE_SPLIT_RATE = 0.24, 0.1  # For each tip and hour, of tips born by a split and of side branches.
BUDS_PER_LENGTH = 0.0036
LEAST_DELAY, MEAN_WAIT = 1.5, 3.0
SPLIT_ANGLE, SIDE_ANGLE = np.radians(95), np.radians(83)
PERSISTENCE_LENGTH = 4000.0
# What one standard deviation of a disposition or a field adds to curvature (per µm), ln speed and ln split rate.
EFFECTS = np.array([0.002, 0.25, 0.6])
WAVES = 24  # Summed to make a field.
CELL, CELLS = 100.0, 256  # The grid on which crowding is counted.
TRACING_ERROR = 4.0
FRAME_INTERVAL = 0.3
SMOOTHED_NODES = 7


@dataclass(frozen=True)
class Scenario:
    """What is at work in a tree.

    Attributes
    ----------
    inheritance : tuple of float
        The correlation of a tip's disposition with its parent's, for turning, speed and branching.
    field_range, field_duration : float
        Correlation length and time of an unseen environment, as strong as the dispositions. A range of 0 is none.
    confounds : bool
        Crowding slows tips, turns them and keeps them from splitting. They lean outward, and the tips of a split
        bend back as mirror images. Positions are traced with error, and times rounded to frames and smoothed.
    tips : int
        Growth ends when there are this many.
    """

    inheritance: tuple[float, float, float] = (0, 0, 0)
    field_range: float = 0
    field_duration: float = np.inf
    confounds: bool = True
    tips: int = 1500


TIP = np.dtype(
    [
        ("node", int),
        ("branch", int),
        ("position", complex),
        ("heading", float),
        ("disposition", float, 3),
        ("is_side", bool),
        ("start", float),
        ("bend_back", float),
    ]
)


class Growth:
    """All tips take a step at once. A bud is a tip whose start lies in the future."""

    def __init__(self, scenario: Scenario, rng: np.random.Generator) -> None:
        self.scenario, self.rng = scenario, rng
        self.tips = np.zeros(3, TIP)
        self.tips["branch"] = np.arange(3)
        self.tips["heading"] = 2 * np.pi * np.arange(3) / 3
        self.branches = 3
        self.nodes = [(np.array([-1]), np.zeros(1, complex), np.zeros(1), np.array([0]))]
        self.node_count = 1
        self.trails = np.zeros((CELLS, CELLS))
        self.waves = rng.normal(size=(3, 3 * WAVES))
        self.phases = rng.uniform(0, 2 * np.pi, 3 * WAVES)

    def run(self) -> Lineage:
        time = 0.0
        while np.count_nonzero(self.tips["start"] <= time) < self.scenario.tips:
            time += STEP
            self.advance(time)
        parent, position, times, branch = map(np.concatenate, zip(*self.nodes, strict=True))
        if self.scenario.confounds:
            position = position + TRACING_ERROR * self.rng.normal(size=(len(parent), 2)) @ [1, 1j]
            times = as_traced(times, branch)
        return Lineage(np.column_stack([position.real, position.imag]), parent, times)

    def field(self, position: np.ndarray, time: float) -> np.ndarray:
        """Three independent Gaussian fields with variance 1, as sums of random waves."""
        reach, duration = self.scenario.field_range, self.scenario.field_duration
        if not reach:
            return np.zeros((len(position), 3))
        where = np.column_stack([position.real / reach, position.imag / reach, np.full(len(position), time / duration)])
        waves = np.cos((where @ self.waves + self.phases).astype(np.float32))
        return waves.reshape(-1, 3, WAVES).sum(axis=2) * np.sqrt(2 / WAVES)

    def cell(self, position: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.floor(position.real / CELL).astype(int) % CELLS, np.floor(position.imag / CELL).astype(int) % CELLS

    def crowding(self, tips: np.ndarray, turn: float) -> np.ndarray:
        ahead = tips["position"] + CELL * np.exp(1j * (tips["heading"] + turn))
        return np.log1p(self.trails[self.cell(ahead)] / CELL)

    def advance(self, time: float) -> None:
        is_growing = self.tips["start"] < time
        tips, buds = self.tips[is_growing], self.tips[~is_growing]
        curvature, log_speed, log_rate = (EFFECTS * (tips["disposition"] + self.field(tips["position"], time))).T
        if self.scenario.confounds:
            log_speed -= 0.3 * self.crowding(tips, 0)
            log_rate -= 0.5 * self.crowding(tips, 0)
            curvature += 0.003 * (self.crowding(tips, -0.8) - self.crowding(tips, 0.8))
            curvature += 0.002 * np.sin(np.angle(tips["position"]) - tips["heading"])
            curvature += 0.003 * tips["bend_back"] * np.exp(tips["start"] - time)
        length = STEP * np.where(tips["is_side"], SIDE_SPEED, SPLIT_SPEED) * np.exp(log_speed)
        tips["heading"] += self.rng.normal(curvature * length, np.sqrt(2 * length / PERSISTENCE_LENGTH))
        tips["position"] += length * np.exp(1j * tips["heading"])
        np.add.at(self.trails, self.cell(tips["position"]), length)
        self.nodes.append(
            (tips["node"].copy(), tips["position"].copy(), np.full(len(tips), time), tips["branch"].copy())
        )
        tips["node"] = self.node_count + np.arange(len(tips))
        self.node_count += len(tips)

        # Without this, tips that happen to split fast would take over, and their trees be quite unlike a thallus.
        log_rate -= log_rate.mean()
        rate = np.where(tips["is_side"], SIDE_SPLIT_RATE, SPLIT_RATE) * np.exp(log_rate)
        splits = self.rng.random(len(tips)) < rate * STEP
        budding = ~splits & (self.rng.random(len(tips)) < BUDS_PER_LENGTH * length)
        new = [*self.split(tips[splits], time), self.bud(tips[budding], time)]
        self.tips = np.concatenate([tips[~splits], buds, *new], dtype=TIP)

    def children(self, parents: np.ndarray, turn: np.ndarray, start: np.ndarray | float, new: bool) -> np.ndarray:
        children, kept = parents.copy(), np.array(self.scenario.inheritance)
        fresh = self.rng.normal(size=(len(parents), 3))
        children["disposition"] = kept * parents["disposition"] + np.sqrt(1 - kept**2) * fresh
        children["heading"] += turn
        children["bend_back"], children["start"], children["is_side"] = -turn, start, False
        if new:
            children["branch"] = self.branches + np.arange(len(parents))
            self.branches += len(parents)
        return children

    def split(self, parents: np.ndarray, time: float) -> tuple[np.ndarray, np.ndarray]:
        angle = self.rng.choice([-1, 1], len(parents)) * self.rng.normal(SPLIT_ANGLE, 0.2, len(parents))
        return self.children(parents, -0.35 * angle, time, new=False), self.children(
            parents, 0.65 * angle, time, new=True
        )

    def bud(self, parents: np.ndarray, time: float) -> np.ndarray:
        angle = self.rng.choice([-1, 1], len(parents)) * self.rng.normal(SIDE_ANGLE, 0.2, len(parents))
        start = time + LEAST_DELAY + self.rng.exponential(MEAN_WAIT, len(parents))
        buds = self.children(parents, angle, start, new=True)
        buds["is_side"] = True
        return buds


def as_traced(times: np.ndarray, branch: np.ndarray) -> np.ndarray:
    """Times rounded up to the next frame, and then averaged along each branch, in a window that shrinks at its ends."""
    order = np.argsort(branch, kind="stable")
    seen = np.ceil(times[order] / FRAME_INTERVAL - 1e-9) * FRAME_INTERVAL
    here = np.arange(len(order))
    first, after = (np.searchsorted(branch[order], branch[order], side) for side in ("left", "right"))
    half = np.minimum(SMOOTHED_NODES // 2, np.minimum(here - first, after - 1 - here))
    running = np.append(0, seen.cumsum())
    traced = np.empty(len(order))
    traced[order] = (running[here + half + 1] - running[here - half]) / (2 * half + 1)
    return traced.round(6)


def grow(scenario: Scenario, *seed: int) -> Lineage:
    """One synthetic tree."""
    return Growth(scenario, np.random.default_rng(seed)).run()
