"""This module parses the command line, runs the command, and turns its ending into an exit status."""

import argparse
import atexit
import gc
import os
import re
import signal
import sys
from importlib import import_module
from pathlib import Path
from typing import NoReturn

from brwfit import __version__
from brwfit.cli.output import BAD_INPUT, complain, printable
from brwfit.cli.supervisor import STOP_SIGNALS, supervise
from brwfit.common.errors import InputError, suggestion
from brwfit.common.user_code.loading import names_a_file
from brwfit.common.user_code.watch import report_to_supervisor

COMMANDS = {
    "measure": "measure the colonies on plates, or the growth in a film",
    "review": "check and mend the masks of plates or a film, in napari",
    "contrast": "say whether strains or treatments differ, and in what",
    "cues": "say what steers the tips of a film or lineage",
    "search": "fit a model that grows colonies like yours, and write a report",
    "posterior": "say which of a fit's parameters your colonies determine",
    "compare": "test which mechanisms a fit needs",
    "simulate": "grow colonies from a model, and draw them",
    "report": "write a study's report again",
    "dashboard": "show a study's trials in the Optuna dashboard",
    "reproduce": "run a study again, and check that the results are identical",
    "targets": "list the catalogue of real colonies, or download their images",
}
EXAMPLES = """\
examples:
  brwfit measure plates/ --dish-mm 90 --out week       a page of all plates, and their sizes
  brwfit measure film.mp4 --interval 0.5 --out growth  a film's growth rules
  brwfit search --target colony_fig3a.png              a fit to a bundled, synthetic stand-in
  brwfit search --help
"""
_RESUMABLE = ("search", "posterior", "compare", "contrast")
_YOUNG_COLLECTIONS_PER_FULL = 100
_NUMBERS_AFTER = {"--crop": 4, "--center": 2, "--dish": 3}


class Parser(argparse.ArgumentParser):
    """This parser reports a bad command line as an `InputError`."""

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see {self.prog} --help")


def main(command: str | None = None) -> NoReturn:
    """Run the command line and exit. `command` is put before its words, if it is given."""
    words = [command, *sys.argv[1:]] if command else sys.argv[1:]
    is_resumable = any(name in words[:1] for name in _RESUMABLE)
    advice = " Finished batches are saved: run the same command again to resume." if is_resumable else ""
    _escape_what_the_console_lacks()
    if any(map(names_a_file, words)):
        sys.exit(_run_in_child(words, advice))
    # Every file survives a kill, so there is nothing to tidy; and an exception can be lost inside the compiler.
    for number in STOP_SIGNALS:
        signal.signal(number, lambda number, frame: _stop(number, advice))
    sys.exit(run_command(words))


def run_supervised(words: list[str], folder: str, parent: int) -> NoReturn:
    """Run a command with a user's code as the child process of `supervise`, and exit."""
    report_to_supervisor(Path(folder), parent)
    _escape_what_the_console_lacks()
    sys.exit(run_command(words))


def run_command(words: list[str]) -> int:
    """Run a command and return its exit status."""
    # A full collection of garbage walks all the libraries' objects, so it is done seldom, and not on the way out.
    gc.set_threshold(*gc.get_threshold()[:2], _YOUNG_COLLECTIONS_PER_FULL)
    atexit.register(gc.freeze)
    try:
        status = _dispatch(words)
        sys.stdout.flush()
    except SystemExit:  # After --help or --version.
        status = 0
    except InputError as error:
        status = complain(str(error))
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 1
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        status = complain(
            f"{where}{error.strerror or error}; check the path, its permissions and the free space, then run this again"
        )
    except MemoryError:
        status = complain("out of memory; ask for less, or use fewer --jobs")
    return status


def _dispatch(words: list[str]) -> int:
    if not words or words[0].startswith("-"):
        listing = "\n".join(f"  {name:<11}{summary}" for name, summary in COMMANDS.items())
        purpose = "Learn from photographs how a branching colony grows."
        parser = _parser("brwfit", "COMMAND", f"{purpose}\n\ncommands:\n{listing}", EXAMPLES)
        parser.add_argument("--version", action="version", version=f"brwfit {__version__}")
        parser.parse_args(words)
        parser.print_help()
        return 0
    name = words[0]
    if name not in COMMANDS:
        raise InputError(f"there is no command '{name}'; {suggestion(name, COMMANDS)}")
    module = import_module(f"brwfit.cli.{name}")
    purpose = f"{COMMANDS[name][0].upper()}{COMMANDS[name][1:]}."
    parser = _parser(f"brwfit {name}", module.USAGE, purpose, module.EXAMPLES)
    module.declare(parser)
    options, unknown = parser.parse_known_intermixed_args(_join_numbers(words[1:]))
    if unknown and unknown[0].startswith("--"):
        flag = unknown[0].partition("=")[0]
        known = re.findall(r"^  (?:-h, )?(--[a-z-]+)", parser.format_help(), re.MULTILINE)
        raise InputError(f"there is no option {flag}; {suggestion(flag, known)}")
    if unknown:
        parser.error(f"unexpected argument '{unknown[0]}'")
    return module.run(options) or 0


def _parser(name: str, usage: str, purpose: str, examples: str) -> Parser:
    """Make a parser whose help opens with its examples, since the options fill more than a screen."""
    return Parser(
        name,
        usage=f"{name} {usage} [options]",
        description=f"{purpose}\n\n{examples}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,  # A later option would change what an abbreviation means.
    )


def _join_numbers(words: list[str]) -> list[str]:
    """Join the numbers after an option into one word, so that `--crop 1 2 3 4` means `--crop 1,2,3,4`."""
    joined, rest = [], list(words)
    while rest:
        word = rest.pop(0)
        count = _NUMBERS_AFTER.get(word, 0)
        numbers = [text for text in rest[:count] if re.fullmatch(r"-?[\d.]+,?", text)]
        if count and len(numbers) == count:
            word = f"{word}={' '.join(numbers)}"
            rest = rest[count:]
        joined.append(word)
    return joined


def _run_in_child(words: list[str], advice: str) -> int:
    """Run a command whose code may crash the interpreter or hang beyond any signal, and return its status."""
    ending = supervise(words, warn=lambda message: _interrupt(f"warning: {message}"))
    if ending.stopped_by:
        _stop(ending.stopped_by, advice, ending.fault)
    if ending.fault:
        _interrupt(f"{ending.fault}. Nothing that was stored is lost.")
        return BAD_INPUT
    return ending.status


def _stop(number: int, advice: str, fault: str | None = None) -> NoReturn:
    _interrupt(f"stopped: {fault}.{advice}" if fault else f"stopped.{advice}")
    os._exit(128 + number)


def _interrupt(message: str) -> None:
    """Write a line below any progress bar, and show the cursor that the bar hid."""
    os.write(2, (("\x1b[?25h\n" if os.isatty(2) else "") + f"brwfit: {printable(message)}\n").encode())


def _escape_what_the_console_lacks() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
