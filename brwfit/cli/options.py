"""The options that several commands share are declared and read here."""

import argparse
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from brwfit.data.film_options import FilmOptions
from brwfit.imaging.options import DigitizeOptions, options_for, save_options
from brwfit.model.names import DEFAULT_TRIALS
from brwfit.study.settings import SEEDS, StudySettings

_METAVARS = {
    "crop": "X,Y,W,H",
    "center": "X,Y",
    "polarity": "light|dark",
    "mask": "FILE",
    "pixel_size": "UM",
    "dish_mm": "DIAMETER",
    "page": "N",
    "z_slice": "N",
    "label": "VALUE",
    "clutter": "drop|keep",
    "colonies": "one|each",
    "dish": "X,Y,RADIUS",
    "inocula": "X,Y,X,Y,...",
    "interval": "HOURS|exif",
    "start": "HOURS",
    "every": "N",
}


def whole(low: int, high: int) -> Callable[[str], int]:
    """Return an argparse type that takes a whole number from `low` to `high`."""

    def parse(text: str) -> int:
        if not (text.isdecimal() and low <= int(text) <= high):
            raise argparse.ArgumentTypeError(f"'{text}' is not valid: give a whole number from {low} to {high:,}")
        return int(text)

    return parse


SEED = whole(*SEEDS)
MODELS = f"{', '.join(DEFAULT_TRIALS)}, or FILE.py:NAME for your own"


def meaning_of(setting: str) -> str:
    """Return the help of one of a study's settings, with its default if it has a plain one."""
    field = StudySettings.model_fields[setting]
    default = f" (default: {field.default})" if isinstance(field.default, int | str) else ""
    return f"{field.description}{default}"


def add_folder(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="a study folder that brwfit search wrote")


def add_jobs(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--jobs", type=int, metavar="J", help="worker processes (default: every core)")


def add_workers(parser: argparse.ArgumentParser) -> None:
    add_jobs(parser)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="evaluate on this Dask scheduler's workers instead")


def add_config(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", type=Path, metavar="FILE", help="a study file, which the other options override")


def add_own_observables(parser: argparse.ArgumentParser) -> None:
    meaning = "a function of your own, from a mask to a number, that is fitted too"
    parser.add_argument("--observable", nargs="+", action="extend", metavar="FILE.py:NAME", help=meaning)


def add_analysis(parser: argparse.ArgumentParser) -> None:
    add_folder(parser)
    meaning = "a model of the study, or FILE.py:NAME for your own (default: the one that fits best)"
    parser.add_argument("--model", metavar="M", help=meaning)
    add_own_observables(parser)
    parser.add_argument("--seed", type=SEED, metavar="S", help="seed of the runs (default: the study's)")
    add_workers(parser)


def add_film(parser: argparse.ArgumentParser, can_split: bool = True, **hours: str) -> None:
    """Add the options for a film. `hours` has the help of the command's own options that take a time."""
    group = parser.add_argument_group("for a film or a series")
    for name, field in FilmOptions.model_fields.items():
        group.add_argument(f"--{name}", metavar=_METAVARS[name], help=field.description)
    if can_split:
        hours["split-window"] = f"{meaning_of('split_window').lower()} (default: suits the series)"
    for name, meaning in hours.items():
        group.add_argument(f"--{name}", type=float, metavar="HOURS", help=meaning)


def film(options: argparse.Namespace) -> dict[str, Any]:
    """Check the options for a film, and return those that were given."""
    return FilmOptions.from_dict({name: getattr(options, name) for name in FilmOptions.model_fields}).to_dict()


def add_digitizing(parser: argparse.ArgumentParser, can_save: bool = True) -> None:
    group = parser.add_argument_group("for hard images")
    for name, field in DigitizeOptions.model_fields.items():
        group.add_argument(f"--{name.replace('_', '-')}", metavar=_METAVARS.get(name), help=field.description)
    if can_save:
        meaning = "save these beside each image, for every later command"
        group.add_argument("--save-options", action="store_true", help=meaning)


def digitizing(options: argparse.Namespace) -> dict[str, Any]:
    """Check the options for hard images, and return those that were given."""
    given = {name: value for name in DigitizeOptions.model_fields if (value := getattr(options, name)) is not None}
    return DigitizeOptions.from_dict(given).to_dict()


def settings(options: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    """Check a study's settings of these names, with those for films and hard images, and return the given ones."""
    given = {name: value for name in names if (value := getattr(options, name)) is not None}
    given |= film(options)
    if for_images := digitizing(options):
        given["digitize"] = for_images
    StudySettings.from_dict(given)
    return given


def save_digitizing(image: Path, given: dict[str, Any]) -> None:
    save_options(image, options_for(image, DigitizeOptions.from_dict(given)))
