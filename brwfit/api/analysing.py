"""What a posterior and a comparison do before and after their own work, in Python and as commands."""

from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral

from brwfit.common.errors import InputError
from brwfit.search.workers.pool import Pool
from brwfit.study.analyses import chosen_model
from brwfit.study.study import Study


@contextmanager
def analysing(study: Study, pool: Pool) -> Iterator[str]:
    """Hold the folder, give the name of the model to analyse, and write the report again afterwards."""
    folder, asked = study.folder, study.supplied.names
    name = chosen_model(folder, asked[0] if asked else None)
    folder.check_same(folder.settings)
    study.simulator(name)  # Code that is missing or changed is refused before any work.
    with folder.held(), pool:
        yield name
        from brwfit.report.page import write_report

        write_report(folder)


def whole_number(name: str, value: object, limits: tuple[int, int]) -> int:
    low, high = limits
    if not isinstance(value, Integral) or isinstance(value, bool) or not low <= int(value) <= high:
        raise InputError(f"{name} = {value!r} is not valid; give a whole number from {low} to {high:,}")
    return int(value)
