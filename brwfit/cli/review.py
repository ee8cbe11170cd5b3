"""`brwfit review` opens plates or a film in napari, where their masks can be mended by hand."""

import argparse
import os
import sys
from importlib.util import find_spec

from brwfit.cli import options as shared
from brwfit.common.errors import InputError, missing_extra

USAGE = "IMAGE [IMAGE ...]"
EXAMPLES = """\
examples:
  brwfit review plates                  then press N for the next doubtful plate
  brwfit review film.mp4 --interval 0.5
  brwfit review experiment.csv
"""
_QT_BINDINGS = ("PyQt6", "PySide6", "PyQt5")
_SCREEN_VARIABLES = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "targets", nargs="+", metavar="IMAGE", help="photographs, masks, folders, films or experiment tables"
    )
    shared.add_film(parser, can_split=False)
    shared.add_digitizing(parser, can_save=False)


def run(options: argparse.Namespace) -> None:
    digitizing, film = shared.digitizing(options), shared.film(options)
    if not find_spec("napari") or not any(map(find_spec, _QT_BINDINGS)):
        raise missing_extra("brwfit review", "review")
    # Qt aborts the process if it finds no screen.
    if sys.platform == "linux" and not any(map(os.environ.get, _SCREEN_VARIABLES)):
        raise InputError("brwfit review needs a screen, and there is none; run it on a desktop, or through ssh -X")

    from brwfit.cli.terminal import Terminal
    from brwfit.data.film_options import FilmOptions
    from brwfit.data.repairs.session import Review
    from brwfit.imaging.options import DigitizeOptions

    with Terminal() as terminal:
        review = Review(options.targets, DigitizeOptions.from_dict(digitizing), terminal, FilmOptions.from_dict(film))

        from brwfit.review import panel

        panel.run(review)
