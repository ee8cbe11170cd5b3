"""The page of `brwfit measure --out` shows every plate with its outline, at one scale."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from brwfit.data.measured_images import MeasuredColony
from brwfit.imaging.thumbnail import Thumbnail
from brwfit.observables.shape.sizes import SizeColumn, have_scale, size_columns
from brwfit.report.plates.strip import common_scale
from brwfit.report.plates.table import Record, causes, heading, size_text, sizes_of
from brwfit.report.rendering import write_page


@dataclass(frozen=True)
class Tile:
    """A tile is one colony on the page. `side` is its thumbnail's share of it, and `link` leads to its overlay."""

    record: Record
    thumbnail: Thumbnail
    side: float
    link: str

    @property
    def name(self) -> str:
        return Path(self.record["file"]).name

    @property
    def sizes(self) -> dict[str, float | None]:
        return sizes_of(self.record)


def write_plates_page(
    path: Path, colonies: Sequence[MeasuredColony], overlays: Sequence[Path], errors: Sequence[str]
) -> None:
    """Write the page. Each colony has a thumbnail, and a larger overlay in a file under the page's folder."""
    thumbnails = [colony.thumbnail for colony in colonies if colony.thumbnail]
    scale = common_scale(thumbnails) if thumbnails else None
    links = [quote(overlay.relative_to(path.parent).as_posix(), errors="surrogateescape") for overlay in overlays]
    records = [colony.record for colony in colonies]
    tiles = [Tile(*parts) for parts in zip(records, thumbnails, scale.sides if scale else [], links, strict=True)]
    groups: dict[str, list[Tile]] = {}
    for tile in tiles:
        groups.setdefault(tile.record.get("condition", ""), []).append(tile)
    columns = size_columns(have_scale(records))
    write_page(
        path,
        "plates.html",
        tiles=tiles,
        doubtful=[tile for tile in tiles if tile.record["doubtful"]],
        groups=groups,
        medians={name: _medians(group, columns) for name, group in groups.items()},
        unscaled=[tile for tile in tiles if not have_scale([tile.record])],
        errors=errors,
        scale=scale,
        columns=columns,
        heading=heading,
        size_text=size_text,
        causes=causes,
    )


def _medians(tiles: Sequence[Tile], columns: Sequence[SizeColumn]) -> dict[str, float | None]:
    """Return each size's median over the colonies that have it."""
    sizes = [tile.sizes for tile in tiles]
    known = {column.name: [value for each in sizes if (value := each[column.name]) is not None] for column in columns}
    return {name: statistics.median(values) if values else None for name, values in known.items()}
