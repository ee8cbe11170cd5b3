"""`brwfit targets` lists the catalogue, or downloads the images of one of its sets."""

import argparse
from pathlib import Path

from brwfit.common.errors import InputError

USAGE = "[list | fetch NAME]"
EXAMPLES = "examples:\n  brwfit targets\n  brwfit targets fetch trypanosome\n"


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "action", nargs="?", choices=["list", "fetch"], default="list", help="what to do (default: list)"
    )
    parser.add_argument("name", nargs="?", metavar="NAME", help="the set to fetch")
    parser.add_argument("--out", type=Path, metavar="DIR", help="where to save it (default: results/images/NAME)")
    parser.add_argument(
        "--mirror", metavar="URL", help="fetch from this copy of the set's repository: a web address or a folder"
    )


def run(options: argparse.Namespace) -> None:
    from brwfit.cli.terminal import Terminal, brwfit_command
    from brwfit.data.catalogue import STAND_IN, catalogue, fetch, replicate_set, synthetic_note

    if options.action == "list":
        for entry in catalogue().values():
            colonies = "1 colony" if entry.colonies == 1 else f"{entry.colonies} colonies"
            print(f"{entry.name}: {colonies} of {entry.organism}\n  {entry.credit} ({entry.licence})")
        print(f"{synthetic_note(STAND_IN)}\n\nFit any of them with: {brwfit_command('search', '--target', 'NAME')}")
        return
    if options.name is None:
        raise InputError(f"fetch needs a name; choose from {', '.join(catalogue())}")
    entry, folder = replicate_set(options.name), options.out or Path("results", "images", options.name)
    if not entry.files:
        raise InputError(f"{entry.name} was measured from a figure, so it has no files to fetch; see {entry.origin}")
    with Terminal() as terminal:
        terminal.start("Downloading", len(entry.files))
        for _ in fetch(entry, folder, options.mirror):
            terminal.advance(1)
    print(f"{len(entry.files)} files with the published checksums. Credit: {entry.credit} ({entry.licence})")
    print(f"Measure them with:    {brwfit_command('measure', folder / 'photographs', '--out', folder / 'measured')}")
    print(f"Fit their masks with: {brwfit_command('search', '--target', folder / 'masks')}")
