"""Write the docs' tables of parameters, radius functions and observables from their declarations.

python -m scripts.docs.tables
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path

from brwfit.model.declare import Range
from brwfit.model.params import DECLARATIONS, FAMILIES, FIELDS
from brwfit.model.radius import RADIUS_FUNCTIONS
from brwfit.observables.shape.fitting import NOISE_TABLE, OBSERVABLES
from brwfit.observables.shape.sizes import size_columns
from brwfit.observables.tree.events import EVENTS
from brwfit.study.settings import StudySettings

DOCS = Path(__file__).resolve().parents[2] / "docs"


def shown(value: object) -> str:
    if isinstance(value, Range):
        return f"{value.low:g} to {value.high:g}" + ", log" * value.log
    if isinstance(value, tuple) and value and isinstance(value[0], str):
        return ", ".join(value) if len(value) <= 2 else f"one of {len(value)}"
    return f"{value:.3g}" if isinstance(value, float) else json.dumps(value)


def parameters() -> Iterator[list[str]]:
    yield ["parameter", "meaning", "default", "limits", *FAMILIES, "mechanism"]
    for name, declared in DECLARATIONS.items():
        meaning = FIELDS[name].description + f" ({declared.unit})" * bool(declared.unit)
        limits = shown(Range(*declared.limits)) if declared.limits else ""
        searched = [shown(declared.in_family[f]) if f in declared.in_family else "" for f in FAMILIES]
        if "optional" in declared.in_family:
            searched[-1] += f" (free: {shown(declared.in_family['optional'])})"
        yield [
            f"`{name}`" + " †" * declared.varies,
            meaning,
            shown(FIELDS[name].default),
            limits,
            *searched,
            declared.mechanism or "",
        ]


def radii() -> Iterator[list[str]]:
    yield ["function", "f(t, s)"]
    yield from ([f"`{name}`", function.formula] for name, function in RADIUS_FUNCTIONS.items())


def observables() -> Iterator[list[str]]:
    noise = json.loads(NOISE_TABLE.read_text(encoding="utf-8"))
    yield ["observable", "definition", "unit", "family", "floor", "typical"]
    for o in OBSERVABLES:
        scale = " (log)" * (o.scale.kind == "log")
        noises = [f"{noise[o.name][kind]:.2g}{scale}" if o.fitted else "" for kind in ("floor", "typical")]
        yield [f"`{o.name}`" + f" × {o.size}" * (o.size > 1), o.definition, o.unit, o.family * o.fitted, *noises]


def sizes() -> Iterator[list[str]]:
    yield ["column", "without a scale", "definition"]
    for in_mm, in_pixels in zip(size_columns(in_mm=True), size_columns(in_mm=False), strict=True):
        yield [f"`{in_mm.name}`", f"`{in_pixels.name}`", in_mm.definition]


def events() -> Iterator[list[str]]:
    yield ["number", "definition", "unit", "scale", "family", "tolerance"]
    for event in EVENTS:
        name = f"`{event.name}`" + f" × {event.size}" * (event.size > 1)
        yield [
            name,
            event.definition,
            event.unit_in(),
            event.scale.kind,
            event.family,
            ", ".join(map(str, event.noise)),
        ]


def settings() -> Iterator[list[str]]:
    yield ["setting", "meaning", "default"]
    for name, field in StudySettings.model_fields.items():
        yield [f"`{name}`", field.description, shown(field.default) if isinstance(field.default, int | str) else ""]


def with_current_tables(page: str) -> str:
    """A table stands between `<!-- table NAME -->` and `<!-- end -->`."""
    makers = {maker.__name__: maker for maker in (parameters, radii, observables, sizes, events, settings)}

    def table(match: re.Match) -> str:
        header, *rows = makers[match[1]]()
        lines = "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))
        return f"<!-- table {match[1]} -->\n{lines}<!-- end -->"

    return re.sub(r"<!-- table (\w+) -->.*?<!-- end -->", table, page, flags=re.DOTALL)


if __name__ == "__main__":
    for path in DOCS.rglob("*.md"):
        path.write_text(with_current_tables(path.read_text(encoding="utf-8")), encoding="utf-8")
