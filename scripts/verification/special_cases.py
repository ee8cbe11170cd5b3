"""Find the special cases of digitizing that change no result, and check that an edit changes none.

The inputs are every image in the shared folders, and every scene that the tests of digitizing draw. Each input's
masks, walls and warnings are reduced to a fingerprint. `--save` stores the fingerprints, and `--compare` names the
inputs whose fingerprints differ from the stored ones, and then exits with 1.

`--switch-off` is a mutation test. A special case is the rarer outcome of a condition, or an update of a mask by `|=`
or `&=`. Each is suppressed in turn, and the inputs on which it occurred are digitized again, until one changes. The
cases that never occur, or change nothing, are listed. Each needs either a drawn test or removal.
"""

import argparse
import ast
import copy
import hashlib
import importlib
import json
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib.machinery import SourceFileLoader
from pathlib import Path
from typing import Any

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
IMAGING = ROOT / "brwfit" / "imaging"
# These parts of `imaging/` have no part in digitizing an image.
OTHER_PARTS = {
    "film",
    "tracing",
    "drawing",
    "frame",
    "options",
    "overlay",
    "preview",
    "skeleton",
    "thin_branches",
    "thinning",
}
TESTS = ("tests/imaging", "tests/io/test_image_files.py", "tests/io/test_scientific_tiff.py")
OTHER_TESTS = ("tests/imaging/film", "tests/imaging/tracing")
IMAGE_SUFFIXES = {".png", ".jpg", ".tif"}


class Switchboard:
    """Records the outcomes of the instrumented conditions, and can force one of them."""

    def __init__(self) -> None:
        self.conditions: list[str] = []
        self.seen: set[tuple[str, bool]] = set()
        self.forced: dict[str, bool] = {}

    def test(self, condition: str, value: Any) -> bool:
        """Return the truth of `value`, unless the condition is forced."""
        self.seen.add((condition, bool(value)))
        return self.forced.get(condition, bool(value))

    def update(self, condition: str, target: Any, operand: Any, is_union: bool) -> Any:
        """Return the operand of `|=` or `&=`, or the target itself if the update is switched off."""
        updated = target | operand if is_union else target & operand
        return operand if self.test(condition, np.any(updated != target)) else target


SWITCHBOARD = Switchboard()


class Instrumenter(ast.NodeTransformer):
    """Routes a module's conditions and mask updates through the switchboard."""

    def __init__(self, module: str) -> None:
        self.module = module

    def visit(self, node: ast.AST) -> Any:
        if isinstance(node, ast.If | ast.IfExp):
            node.test = self._routed(node.test)
        elif isinstance(node, ast.BoolOp) and self._is_logical(node):
            return self._routed(node)
        elif isinstance(node, ast.AugAssign) and isinstance(node.op, ast.BitOr | ast.BitAnd):
            target = ast.parse(ast.unparse(node.target), mode="eval").body
            node.value = self._call("update", node, target, node.value, ast.Constant(isinstance(node.op, ast.BitOr)))
        return self.generic_visit(node)

    @staticmethod
    def _is_logical(node: ast.BoolOp) -> bool:
        """Tell a truth value from a choice of values, such as `given or default`."""
        last = ast.unparse(node.values[-1])
        is_routed = last.startswith("_switchboard")
        return not is_routed and (
            isinstance(node.values[-1], ast.Compare) or last.lstrip("_").startswith(("is_", "not "))
        )

    def _routed(self, node: ast.expr) -> ast.expr:
        if isinstance(node, ast.BoolOp):
            return ast.BoolOp(node.op, [self._routed(value) for value in node.values])
        return self._call("test", node, node)

    def _call(self, method: str, node: ast.expr | ast.stmt, *arguments: ast.expr) -> ast.expr:
        condition = f"{self.module}:{node.lineno} {ast.unparse(node)}"
        SWITCHBOARD.conditions.append(condition)
        function = ast.Attribute(ast.Name("_switchboard", ast.Load()), method, ast.Load())
        return ast.Call(function, [ast.Constant(condition), *arguments], [])


def instrument_imports() -> None:
    """Instrument the modules of digitizing as they are imported. No bytecode of theirs is cached."""
    plain_exec = SourceFileLoader.exec_module

    def exec_module(loader: SourceFileLoader, module: Any) -> None:
        path = Path(loader.path)
        if not path.is_relative_to(IMAGING) or {path.stem, path.parent.name} & OTHER_PARTS:
            return plain_exec(loader, module)
        tree = Instrumenter(path.relative_to(IMAGING).as_posix()).visit(ast.parse(path.read_text("utf-8")))
        module._switchboard = SWITCHBOARD
        return exec(compile(ast.fix_missing_locations(tree), path, "exec"), module.__dict__)

    SourceFileLoader.exec_module = exec_module  # type: ignore[method-assign, assignment]


@dataclass(frozen=True)
class Run:
    """One input: how to digitize it again, its fingerprint, the outcomes that it met, and its cost in seconds."""

    repeat: Callable[[], Any]
    fingerprint: str
    outcomes: frozenset[tuple[str, bool]]
    seconds: float


def fingerprint(outcome: Any) -> str:
    """Reduce the colonies that were found, or the error that was raised, to one line."""
    if isinstance(outcome, Exception):
        return f"{type(outcome).__name__}: {str(outcome).rsplit(': ', 1)[-1]}"
    colonies = []
    for colony in outcome:
        digest = hashlib.sha256(np.packbits(colony.mask).tobytes()).hexdigest()[:12]
        wall = colony.wall and f"{colony.wall.center:.3f} {colony.wall.radius:.3f}"
        colonies.append(f"{digest} {colony.mask.sum()} {colony.options.polarity} {wall} {colony.warnings}")
    return "; ".join(colonies)


def attempt(function: Callable[[], Any]) -> Any:
    """Return the function's result, or the error that it raises."""
    try:
        return function()
    except Exception as error:
        return error


def record_inputs(shared: Path) -> dict[str, Run]:
    """Digitize the tests' scenes and the shared images, and return the runs by name."""
    module: Any = importlib.import_module("brwfit.imaging.digitize")
    plain_digitize = module._digitize
    runs: dict[str, Run] = {}
    names: list[str] = []

    def recording_digitize(*arguments: Any, **keywords: Any) -> Any:
        repeat = partial(plain_digitize, *copy.deepcopy(arguments), **keywords)
        SWITCHBOARD.seen.clear()
        start = time.perf_counter()
        outcome = attempt(repeat)
        name = f"{names[-1]} #{1 + sum(other.startswith(names[-1] + ' #') for other in runs)}"
        runs[name] = Run(repeat, fingerprint(outcome), frozenset(SWITCHBOARD.seen), time.perf_counter() - start)
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    class NamingPlugin:
        def pytest_runtest_setup(self, item: pytest.Item) -> None:
            names.append(item.nodeid)

    module._digitize = recording_digitize
    paths = [*(str(ROOT / path) for path in TESTS), *(f"--ignore={ROOT / path}" for path in OTHER_TESTS)]
    if pytest.main(["-q", "-m", "", *paths], plugins=[NamingPlugin()]):
        print("Some tests failed, so their later scenes are missing.", file=sys.stderr)
    for path in sorted(path for folder in ("colonies", "cases", "formats") for path in (shared / folder).rglob("*")):
        if path.suffix in IMAGE_SUFFIXES:
            names.append(path.relative_to(shared).as_posix())
            attempt(partial(module.digitize_named, path.name, path))
    module._digitize = plain_digitize
    return runs


def switch_off_each(runs: dict[str, Run]) -> None:
    """Suppress each special case in turn, and print those that no result depends on."""
    met_by = defaultdict(list)
    for run in sorted(runs.values(), key=lambda run: run.seconds):
        for outcome in run.outcomes:
            met_by[outcome].append(run)
    needed = 0
    for condition in SWITCHBOARD.conditions:
        is_update = " |= " in condition or " &= " in condition
        rare = is_update or len(met_by[condition, True]) <= len(met_by[condition, False])
        affected = met_by[condition, rare]
        SWITCHBOARD.forced = {condition: not rare}
        if any(fingerprint(attempt(run.repeat)) != run.fingerprint for run in affected):
            needed += 1
        else:
            print(f"{rare} on {len(affected)} inputs, to no effect: {condition}", flush=True)
    print(f"{needed} of {len(SWITCHBOARD.conditions)} special cases change a result")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--shared", type=Path, default=ROOT.parent / "shared", help="the folder of shared material")
    parser.add_argument("--save", type=Path, help="a JSON file to write the fingerprints to")
    parser.add_argument("--compare", type=Path, help="a file that --save wrote before an edit")
    parser.add_argument("--switch-off", action="store_true", help="suppress each special case in turn")
    arguments = parser.parse_args()
    if arguments.switch_off:
        instrument_imports()
    runs = record_inputs(arguments.shared)
    print(f"{len(runs)} inputs took {sum(run.seconds for run in runs.values()):.0f} s", flush=True)
    fingerprints = {name: run.fingerprint for name, run in runs.items()}
    if arguments.save:
        arguments.save.write_text(json.dumps(fingerprints, indent=1), "utf-8")
    stored = json.loads(arguments.compare.read_text("utf-8")) if arguments.compare else {}
    changed = [name for name in stored if fingerprints.get(name) != stored[name]]
    for name in changed:
        print(f"{name}\n  was {stored[name]}\n  is  {fingerprints.get(name)}")
    if arguments.switch_off:
        switch_off_each(runs)
    return 1 if changed else 0


if __name__ == "__main__":
    sys.exit(main())
