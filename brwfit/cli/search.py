import argparse
import textwrap
from pathlib import Path
from typing import Any

from brwfit.cli import options as shared
from brwfit.search.settings import SAMPLERS, StudySettings

EXAMPLES = """\
examples:
  brwfit search --target colony_fig3a.png           a bundled, synthetic stand-in
  brwfit search --target trypanosome                real colonies, already measured
  brwfit search --target plates/ --out results/wt   a folder of replicates
  brwfit search --out results/wt --trials 4000      extend that study

Run the same command again to resume a study that was stopped.
"""
_NUMBERS = ("trials", "seed", "batch", "runs", "frame")


def declare(parser: argparse.ArgumentParser) -> None:
    def meaning(name: str) -> str:
        field = StudySettings.model_fields[name]
        return f"{field.description}" + f" (default: {field.default})" * isinstance(field.default, int | str)

    many: dict[str, Any] = {"nargs": "+", "action": "extend"}
    parser.add_argument("--target", metavar="T", help=f"replicates of one condition: {meaning('targets')}", **many)
    parser.add_argument(
        "--model", dest="models", choices=["paper", "colony"], help=f"{meaning('models')} (default: both)", **many
    )
    parser.add_argument("--out", type=Path, metavar="DIR", help="the study folder (default: one in results/)")
    parser.add_argument("--config", type=Path, metavar="FILE", help="a study file, which the other options override")
    for name in _NUMBERS:
        parser.add_argument(f"--{name}", type=int, metavar="N", help=meaning(name))
    parser.add_argument("--sampler", choices=SAMPLERS, help=meaning("sampler"))
    parser.add_argument(
        "--timeout", type=float, metavar="SECONDS", help="start no batch after this; report on the rest"
    )
    parser.add_argument("--storage", metavar="URL", help="also keep the trials in this Optuna database")
    shared.add_workers(parser)
    shared.add_digitizing(parser)


def run(options: argparse.Namespace) -> None:
    given = {name: value for name in (*_NUMBERS, "models", "sampler") if (value := getattr(options, name)) is not None}
    StudySettings.from_dict(given)
    if digitizing := shared.digitizing(options):
        given["digitize"] = digitizing

    from brwfit.api.fitting import search
    from brwfit.cli.terminal import Terminal
    from brwfit.data.targets import sources_of
    from brwfit.search.pool import Pool

    targets, pool = options.target or [], Pool(options.jobs, options.scheduler)
    with Terminal() as terminal:
        fit = search(
            targets,
            options.out,
            options.config,
            given=given,
            pool=pool,
            timeout=options.timeout,
            storage=options.storage,
            progress=terminal,
        )
    for source in sources_of(targets) if options.save_options else []:
        if not source.is_table and isinstance(source.content, Path):
            shared.save_digitizing(source.content, digitizing)
    _closing_lines(fit.folder, fit.summary)


def _closing_lines(folder: Path, summary: dict[str, Any]) -> None:
    from brwfit.cli.main import printable
    from brwfit.cli.terminal import brwfit_command

    names = [target["name"] + " (synthetic)" * target["synthetic"] for target in summary["targets"]]
    print(printable(f"Fitted to {names[0]}" + f" and {len(names) - 1} more" * (len(names) > 1)))
    for family, model in sorted(summary["models"].items(), key=lambda item: item[1]["distance"]):
        print(f"\n{family} family: distance {model['distance']:.3f} +- {model['distance_error']:.3f} on fresh seeds")
        print(_indented(model["verdict"]["text"]))
        if family == summary["best_model"]:
            values = (f"{k}={v:.3g}" if isinstance(v, float) else f"{k}={v}" for k, v in model["parameters"].items())
            print(_indented("Best fit: " + " ".join(values)))
    if not summary["complete"]:
        print("\nThe time ran out before the last trial; run the same command again to resume.")
    print()
    print(printable(f"Parameters: {folder / 'best.toml'}"))
    print(printable(f"Report:     {(folder / 'report.html').resolve().as_uri()}"))
    print(printable(f"Dashboard:  {brwfit_command('dashboard', folder)}"))
    print(printable(f"Intervals:  {brwfit_command('posterior', folder)}"))


def _indented(text: str) -> str:
    return textwrap.fill(text, 100, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False)
