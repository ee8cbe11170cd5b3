"""Gathering the warnings of a run for its report."""

from collections.abc import Iterable, Sequence

from brwfit.data.table import TableRow


def with_warnings_of(rows: Iterable[TableRow], given: Sequence[str]) -> list[str]:
    """Return the warnings that were `given`, and then those that the rows hold and that were not."""
    found = list(dict.fromkeys(given))
    for row in rows:
        for warning in filter(None, row.warnings.split(" | ")):
            if not any(row.name in told and warning in told for told in found) and warning not in found:
                found.append(f"{row.name}: {warning}")
    return found
