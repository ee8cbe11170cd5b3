"""Synthetic colonies from a generator that shares no code with brwfit, to test that growth rules are recovered.

    python scripts/verification/independent_colonies.py OUT [NAME ...] [--seed S] [--frames N]

For each rule set it writes OUT/synthetic-NAME/ with a lineage (tree.csv), a mask for each frame, and an experiment
table (series.csv). Time is continuous: a tip lays a node whenever it has grown a fixed length, and splits, side
branches and stops are Poisson events. Lengths are in µm, times in hours and angles in degrees.
"""

import argparse
import csv
import heapq
import itertools
import math
import random
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from PIL import Image, ImageDraw, PngImagePlugin

MARGIN = 12  # Pixels round the last frame's colony.


@dataclass(frozen=True)
class Rules:
    duration: float
    node_spacing: float
    pixel_size: float
    tip_speed: float
    persistence_length: float
    founders: int = 1
    inoculum_radius: float = 0.0
    lag: float = 0.0
    speed_spread: float = 0.15  # Standard deviation of the logarithm, between branches.
    curvature: float = 0.0  # Degrees per µm, anticlockwise.
    split_rate: float = 0.0  # For each tip and hour.
    split_angle: float = 60.0
    mother_share: float = 0.5  # Of the split angle, taken by the tip that goes on.
    side_density: float = 0.0  # Buds for each µm.
    side_speed: float = 0.0
    side_angle: float = 90.0
    least_delay: float = 0.0
    mean_wait: float = 0.0  # After the least delay; gamma-distributed.
    wait_shape: float = 1.0  # 1 is a constant hazard.
    angle_spread: float = 8.0  # Standard deviation.
    ramp_time: float = 0.0  # A new branch starts at a third of its speed, and nears all of it on this scale of time.
    stop_rate: float = 0.0  # For each tip and hour.
    stops_at_trails: bool = False
    line_width: int = 1  # Pixels.


# fmt: off
RULE_SETS = {
    # Fast, narrow, even forks, and no side branches.
    "forking": Rules(
        duration=9, node_spacing=70, pixel_size=14, tip_speed=900, persistence_length=15_000, founders=3,
        split_rate=0.62, split_angle=40, stop_rate=0.06, line_width=2,
    ),
    # Slow and small, over three days, with no splits.
    "creeping": Rules(
        duration=72, node_spacing=2.5, pixel_size=0.8, tip_speed=6, persistence_length=250, founders=2, lag=6,
        side_density=0.034, side_speed=4.5, side_angle=65, least_delay=5, mean_wait=8,
    ),
    # Wide splits, and many side branches that start soon, lean forward and curl.
    "feathery": Rules(
        duration=30, node_spacing=9, pixel_size=3, tip_speed=55, persistence_length=2500, founders=2,
        curvature=0.03, split_rate=0.07, split_angle=115, mother_share=0.2, side_density=0.0066, side_speed=30,
        side_angle=45, least_delay=1.5, mean_wait=1.2, wait_shape=3,
    ),
    # Many founders round an inoculum, over five days. Side branches are rare, late and fast; tips stop at trails.
    "fingers": Rules(
        duration=120, node_spacing=110, pixel_size=40, tip_speed=120, persistence_length=40_000, founders=14,
        inoculum_radius=2500, lag=12, split_rate=0.042, split_angle=55, side_density=0.00012, side_speed=160,
        side_angle=70, least_delay=14, mean_wait=12, wait_shape=2, stop_rate=0.004, stops_at_trails=True,
        line_width=3,
    ),
}
# fmt: on


class Node(NamedTuple):
    parent: int
    x: float
    y: float
    time: float


@dataclass(frozen=True)
class Tip:
    node: int
    heading: float  # Radians.
    usual_speed: float  # Of its kind of branch.
    speed: float
    steps: int = 0  # Since its last fork.
    age: float = 0.0  # Hours for which it has grown.


class Growth:
    """A queue of tips, in the order in which they will lay their next node."""

    def __init__(self, rules: Rules, seed: int) -> None:
        self.rules = rules
        self.random = random.Random(seed)
        self.nodes: list[Node] = []
        self.queue: list[tuple[float, int, Tip]] = []
        self.ticket = itertools.count()
        self.occupied: dict[tuple[int, int], float] = {}  # When each square was first entered.

    def run(self) -> list[Node]:
        rules = self.rules
        for founder in range(rules.founders):
            heading = math.tau * (founder + self.random.uniform(-0.3, 0.3)) / rules.founders
            x, y = rules.inoculum_radius * math.cos(heading), rules.inoculum_radius * math.sin(heading)
            self.nodes.append(Node(-1, x, y, rules.lag))
            self.schedule(self.new_tip(founder, heading, rules.tip_speed), rules.lag)
        while self.queue and self.queue[0][0] <= rules.duration:
            time, _, tip = heapq.heappop(self.queue)
            self.advance(tip, time)
        return self.nodes

    def new_tip(self, node: int, heading: float, usual_speed: float) -> Tip:
        return Tip(node, heading, usual_speed, usual_speed * self.random.lognormvariate(0, self.rules.speed_spread))

    def step_hours(self, tip: Tip) -> float:
        shortfall = 2 / 3 * math.exp(-tip.age / self.rules.ramp_time) if self.rules.ramp_time else 0.0
        return self.rules.node_spacing / (tip.speed * (1 - shortfall))

    def schedule(self, tip: Tip, start: float) -> None:
        heapq.heappush(self.queue, (start + self.step_hours(tip), next(self.ticket), tip))

    def happens(self, expected: float) -> bool:
        return self.random.expovariate(1) < expected

    def branch_angle(self, usual: float) -> float:
        return self.random.choice((-1, 1)) * math.radians(self.random.gauss(usual, self.rules.angle_spread))

    def meets_trail(self, tip: Tip, node: Node) -> bool:
        spacing = self.rules.node_spacing
        entered = self.occupied.setdefault((math.floor(node.x / spacing), math.floor(node.y / spacing)), node.time)
        return tip.steps > 2 and node.time - entered > 3 * spacing / tip.speed

    def advance(self, tip: Tip, time: float) -> None:
        rules, spacing, last = self.rules, self.rules.node_spacing, self.nodes[tip.node]
        node = Node(tip.node, last.x + spacing * math.cos(tip.heading), last.y + spacing * math.sin(tip.heading), time)
        self.nodes.append(node)
        hours = self.step_hours(tip)
        if self.happens(rules.stop_rate * hours) or (rules.stops_at_trails and self.meets_trail(tip, node)):
            return
        turn = self.random.gauss(
            math.radians(rules.curvature * spacing), math.sqrt(2 * spacing / rules.persistence_length)
        )
        tip = replace(
            tip, node=len(self.nodes) - 1, heading=tip.heading + turn, steps=tip.steps + 1, age=tip.age + hours
        )
        if self.happens(rules.side_density * spacing):
            wait = self.random.gammavariate(rules.wait_shape, rules.mean_wait / rules.wait_shape)
            bud = self.new_tip(tip.node, tip.heading + self.branch_angle(rules.side_angle), rules.side_speed)
            self.schedule(bud, time + rules.least_delay + wait)
        if self.happens(rules.split_rate * hours):
            angle = self.branch_angle(rules.split_angle)
            self.schedule(self.new_tip(tip.node, tip.heading + angle * (1 - rules.mother_share), rules.tip_speed), time)
            tip = replace(tip, heading=tip.heading - angle * rules.mother_share, steps=0)
        self.schedule(tip, time)


def grow(rules: Rules, seed: int = 0) -> list[Node]:
    """The nodes of one colony, in order of time."""
    return Growth(rules, seed).run()


def draw(nodes: list[Node], rules: Rules, time: float) -> Image.Image:
    """White on black, with the inoculum at the centre. Every time has the same canvas."""
    half = math.ceil(max(max(abs(node.x), abs(node.y)) for node in nodes) / rules.pixel_size) + MARGIN
    image = Image.new("L", (2 * half + 1, 2 * half + 1))
    pen = ImageDraw.Draw(image)

    def pixel(node: Node) -> tuple[int, int]:
        return round(half + node.x / rules.pixel_size), round(half - node.y / rules.pixel_size)

    core = rules.inoculum_radius / rules.pixel_size
    pen.ellipse((half - core, half - core, half + core, half + core), fill=255)
    for node in nodes:
        if node.parent >= 0 and node.time <= time:
            pen.line((pixel(nodes[node.parent]), pixel(node)), fill=255, width=rules.line_width)
    return image


def write(name: str, out: Path, seed: int = 0, frames: int = 8, rules: Rules | None = None) -> Path:
    """Write one colony's lineage, masks and experiment table, and return their folder."""
    rules, folder = rules or RULE_SETS[name], out / f"synthetic-{name}"
    folder.mkdir(parents=True, exist_ok=True)
    nodes = grow(rules, seed)
    with (folder / "tree.csv").open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow(["node", "parent", "x_um", "y_um", "time_h"])
        table.writerows([i, n.parent, f"{n.x:.2f}", f"{n.y:.2f}", f"{n.time:.4f}"] for i, n in enumerate(nodes))
    label = PngImagePlugin.PngInfo()
    label.add_text("Description", "Synthetic colony; not a photograph")
    label.add_text("brwfit", "synthetic")
    with (folder / "series.csv").open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow(["image", "colony", "time_h", "pixel_size"])
        for frame in range(frames):  # From a third of the duration, when there is first something to see.
            time = round(rules.duration * (1 + 2 * frame / (frames - 1)) / 3, 3)
            image = f"synthetic-{name}-{frame:02}.png"
            draw(nodes, rules, time).save(folder / image, pnginfo=label)
            table.writerow([image, f"synthetic-{name}", time, rules.pixel_size])
    return folder


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("out", type=Path)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(RULE_SETS)} (default: all)")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--frames", type=int, default=8)
    options = parser.parse_args()
    if options.frames < 2 or set(options.names) - set(RULE_SETS):
        parser.error(f"give 2 frames or more, and names from {', '.join(RULE_SETS)}")
    for name in options.names or RULE_SETS:
        print(write(name, options.out, options.seed, options.frames))


if __name__ == "__main__":
    main()
