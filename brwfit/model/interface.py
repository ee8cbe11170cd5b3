"""What brwfit asks of a model. The search, the analyses and the report know models through this class alone."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from brwfit.common.arrays import Mask
from brwfit.common.errors import InputError
from brwfit.common.files import toml_text
from brwfit.common.user_code.loading import cause_of
from brwfit.common.user_code.watch import running
from brwfit.model.colony import Colony
from brwfit.model.faults import fault_of_colony, fault_of_mask
from brwfit.model.limits import TooManyNodes
from brwfit.model.names import check_name
from brwfit.model.observed import ObservedColony
from brwfit.model.ranges import Parameter, Range, is_number
from brwfit.model.starts.growth import Readings, TimedSpace
from brwfit.model.walk.engine import Seed

Values = Mapping[str, Any]
Grown = Colony | Mask

VALUES_FORMAT_VERSION = 1
_TRIALS_PER_PARAMETER = 64  # Trials of a default search for each free parameter.
_FEWEST_TRIALS, _MOST_TRIALS = 192, 1600  # Limits on the trials of a default search.
_COLUMNS_OF_RESULTS = ("model", "trial", "distance", "weight")


class Model:
    """A simulator of colonies, with the parameters that brwfit is to fit.

    Parameters
    ----------
    name : str
        Names the model in the study's files: letters, digits, _ and -.
    grow : callable
        ``grow(values, rng)`` takes a dict with a value for each parameter, and a `numpy.random.Generator` that
        must be its only source of chance. It returns a `Colony`, or a mask: an array of shape (rows, columns)
        that is true on the colony. A mask that is empty or full counts as a failed run.
    ranges : dict
        A `Range` for each parameter to fit, or a number for one to hold fixed.
    mechanisms : dict, optional
        What `compare` tests: for each mechanism's name, the values that switch it off. By default, it holds each
        parameter in turn at the end of its range that is nearest to 0, or at 0 where that is in the range.
    trials : int, optional
        Trials of a default search. By default 64 for each parameter, and from 192 to 1,600.

    Examples
    --------
    >>> def grow(values, rng):
    ...     y, x = np.ogrid[-50:51, -50:51]
    ...     return np.hypot(x, y * values["aspect"]) < rng.uniform(30, 40)
    >>> model = Model("ellipse", grow, {"aspect": Range(1, 3)})
    >>> model.simulate({"aspect": 2}, seed=0).shape
    (101, 101)
    """

    def __init__(
        self,
        name: str,
        grow: Callable[[dict[str, Any], np.random.Generator], Grown],
        ranges: Mapping[str, Any],
        *,
        mechanisms: Mapping[str, Mapping[str, float]] | None = None,
        trials: int | None = None,
    ) -> None:
        self.name = check_name(name, "model")
        if not callable(grow):
            raise InputError(f"the model '{name}' has no function to grow with; give one that takes (values, rng)")
        self.grow = grow
        self.ranges = checked_ranges(ranges, f"the model '{name}'")
        self._mechanisms = mechanisms
        switched_off = {parameter for off in (mechanisms or {}).values() for parameter in off}
        for parameter in switched_off - set(self.ranges):
            raise InputError(f"a mechanism of '{name}' names '{parameter}', which has no range; give it one")
        free = sum(isinstance(entry, Range) for entry in self.ranges.values())
        self.trials = trials or min(max(_TRIALS_PER_PARAMETER * free, _FEWEST_TRIALS), _MOST_TRIALS)

    def __repr__(self) -> str:
        return f"Model({self.name!r}, {len(self.ranges)} parameters)"

    def simulate(self, values: Values, seed: Seed = 0) -> Grown | None:
        """Grow one colony, and check what comes back.

        Parameters
        ----------
        values : dict
            The parameters. Those that the model holds fixed may be left out.
        seed : int
            The seed of the run's random generator.

        Returns
        -------
        Colony, ndarray of bool, or None
            A mask has shape (rows, columns). A run that never starts, or that overgrows, gives None.
        """
        fixed = {name: entry for name, entry in self.ranges.items() if not isinstance(entry, Range)}
        return self.run({**fixed, **values}, seed)

    def run(self, values: Values, seed: Seed) -> Grown | None:
        """Grow one colony as `simulate` does, but without adding the values that the model holds fixed.

        Parameters
        ----------
        values : dict
            Every parameter.
        seed : int
            The seed of the run's random generator.
        """
        try:
            with running(lambda: f"the model '{self.name}' with {listed(values)}"):
                grown = self.grow(dict(values), np.random.default_rng(seed))
        except TooManyNodes:
            return None
        except MemoryError as error:
            raise self.failure(values, "ran out of memory", "narrow its ranges, or use fewer --jobs") from error
        except (Exception, SystemExit) as error:
            raise self.failure(values, f"raised {cause_of(error)}", "mend it, or narrow its ranges") from error
        if isinstance(grown, Colony):
            if fault := fault_of_colony(grown):
                raise self.failure(values, f"returned a colony {fault}", "mend it, or narrow its ranges")
            xy = np.ascontiguousarray(grown.xy, float)  # The drawing reads each row's bytes as one complex number.
            colony = grown if xy is grown.xy else replace(grown, xy=xy)
            return colony if colony.generation[-1] > 0 else None
        if fault := fault_of_mask(grown):
            raise self.failure(values, f"returned {fault}", "return a Colony, or a 2-D array of true and false")
        mask = np.asarray(grown) != 0
        return mask if mask.any() and not mask.all() else None

    def failure(self, values: Values, what: str, remedy: str) -> InputError:
        """Return an error that says in one line what went wrong, and with which values.

        Parameters
        ----------
        values : dict
            The parameters of the run that failed.
        what, remedy : str
            What the model did, such as "ran out of memory", and what the user should do.
        """
        return InputError(f"the model '{self.name}' {what} with {listed(values)}; {remedy}")

    # A subclass may say more about itself through the methods below. The built-in walks do.

    @property
    def parameters(self) -> dict[str, Parameter]:
        """Every parameter that a study file may fix, free or bound."""
        return {name: Parameter.of(entry) for name, entry in self.ranges.items()}

    @property
    def functions(self) -> list[Callable[..., Any]]:
        """The code of which a study keeps a checksum."""
        return [self.grow]

    @property
    def mechanisms(self) -> dict[str, dict[str, float]]:
        """The variants that `compare` fits, by label, with the values that each holds."""
        if self._mechanisms is not None:
            return {f"without {name}": dict(off) for name, off in self._mechanisms.items()}
        variants = {}
        for name, span in self.ranges.items():
            if isinstance(span, Range):
                least = min(max(0, span.low), span.high)
                variants[f"with {name} at {least:g}" if least else f"without {name}"] = {name: least}
        return variants

    def additions(self, values: Values) -> dict[str, dict[str, Range | tuple[Any, ...]]]:
        """Return what `compare` tries adding to a fit with these values: by label, the parameters that it frees.

        Parameters
        ----------
        values : dict
            The fitted parameters.
        """
        return {}

    def within(self, max_nodes: int) -> "Model":
        """Return a model whose runs fail when they pass this many nodes. One that counts no nodes returns itself.

        Parameters
        ----------
        max_nodes : int
            The most nodes that a run may have.
        """
        return self

    def start(self, observed: Mapping[str, float]) -> dict[str, float]:
        """Return a search's starting values. Parameters that are left out start in mid-range.

        Parameters
        ----------
        observed : dict
            The observed colonies' mean of each observable.
        """
        return {}

    def for_timed(self, readings: Readings, colony_space: TimedSpace) -> TimedSpace | None:
        """Return a search space that suits series or lineages, or None to keep the model's own ranges.

        Parameters
        ----------
        readings : Readings
            What was read directly from the observed colonies.
        colony_space : TimedSpace
            The space that the colony model would use for them.
        """
        return None

    def grown_until(self, values: Values, time: float) -> Values:
        """Return the values with which a colony grows on until `time`, for a forecast.

        Parameters
        ----------
        values : dict
            The fitted parameters.
        time : float
            The end of the forecast, in the observed colonies' unit of time.
        """
        return values

    def going_on_from(self, colony: ObservedColony) -> "Model | None":
        """Return a model whose runs begin as this colony did and then grow on, or None if there can be none.

        Parameters
        ----------
        colony : ObservedColony
            The traced tree at the end of the fitted time.
        """
        return None

    def held_steady(self, values: Values, runs: Sequence[Colony]) -> Values:
        """Return the values with which the rates at the end of some runs go on unchanged.

        Parameters
        ----------
        values : dict
            The fitted parameters.
        runs : sequence of Colony
            Colonies that were grown from them.
        """
        return values

    def check(self, samples: Sequence[Values]) -> None:
        """Refuse at once, with an `InputError`, a search that cannot work.

        Parameters
        ----------
        samples : sequence of dict
            Values from the middle and the corners of the search's ranges.
        """
        for values in samples:
            for name, value in values.items():
                if not is_number(value):
                    raise InputError(f"{name} = {value!r} is not valid for the model '{self.name}'; give a number")

    def warm_up(self, values: Values) -> None:
        """Fill a cache of compiled code, so that the workers do not all compile.

        Parameters
        ----------
        values : dict
            Parameters like those that the search will try.
        """

    def parameter_file(self, values: Values) -> str:
        """Return the text of best.toml.

        Parameters
        ----------
        values : dict
            The fitted parameters.
        """
        return toml_text({"model": self.name, "values": dict(values)}, VALUES_FORMAT_VERSION)


def listed(values: Values) -> str:
    """Format values as "name=value, ..." for a message."""
    return ", ".join(f"{name}={value}" for name, value in values.items())


def checked_ranges(ranges: object, owner: str) -> dict[str, Any]:
    """Return a copy of a user's ranges, or raise an `InputError` that names their `owner` and the fault."""
    if not isinstance(ranges, Mapping):
        raise InputError(f"{owner} has no ranges; give a dict such as {{'size': brwfit.Range(1, 10)}}")
    for name, entry in ranges.items():
        if not isinstance(name, str) or not re.fullmatch(r"[^\W\d][\w -]*(\.\w[\w -]*)*", name):
            raise InputError(f"{owner} cannot have a parameter named {name!r}; use letters, digits and _")
        if name in _COLUMNS_OF_RESULTS:
            raise InputError(f"{owner} cannot have a parameter named '{name}', a column of the results; rename it")
        if not (isinstance(entry, Range) or is_number(entry)):
            raise InputError(f"{owner} has {name} = {entry!r:.40}; give brwfit.Range(low, high), or one number")
    return {name: entry.item() if isinstance(entry, np.generic) else entry for name, entry in ranges.items()}
