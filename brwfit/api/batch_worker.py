"""One image of a batch is measured here, in a worker, and the files that were asked for are drawn."""

import base64
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from brwfit.common.errors import InputError
from brwfit.common.files import csv_text
from brwfit.common.png import jpeg_bytes, png_bytes
from brwfit.data.measured_images import MeasuredColony, checksum
from brwfit.data.specimen import Specimen
from brwfit.imaging.overlay import overlay
from brwfit.imaging.raster import shrink
from brwfit.imaging.thumbnail import Thumbnail
from brwfit.observables.measurement import Measurement, measure_digitized

SILHOUETTE_SIDE = 1000
PAGE_OVERLAY = ".overlay.jpg"


def _box_counting_plot(found: Measurement) -> bytes:
    from brwfit.report.charts import box_counting  # Matplotlib is slow to import.
    from brwfit.report.style import saved

    kind = "synthetic " if found["synthetic"] else ""
    area, outline = found.box_counts
    return saved(box_counting({f"{kind}area": area, f"{kind}outline": outline}), "svg")


def _branch_table(found: Measurement) -> bytes:
    values = [(name, round(value, 4)) for name, sample in found.distributions.items() for value in sample.tolist()]
    return csv_text(["quantity", "value"], values).encode()


# Each kind of file is known by the ending of its name.
_CONTENTS: dict[str, Callable[[Measurement], bytes]] = {
    ".png": lambda found: png_bytes(found.mask),
    ".overlay.png": lambda found: png_bytes(overlay(found.digitized)),
    ".boxes.svg": _box_counting_plot,
    ".branches.csv": _branch_table,
    PAGE_OVERLAY: lambda found: jpeg_bytes(overlay(found.digitized)),
}


@dataclass(frozen=True)
class ImageResult:
    """These are an image's colonies with the contents of each one's files by kind, or else the `error`."""

    colonies: list[MeasuredColony] = field(default_factory=list)
    contents: list[dict[str, bytes]] = field(default_factory=list)
    error: str = ""


def measure_image(image: Specimen, frame_size: int, kinds: Sequence[str]) -> ImageResult:
    """Measure the colonies in one image. Whatever goes wrong is returned, so that it stops no other image."""
    result = ImageResult()
    try:
        for name, digitized in image.digitize().items():
            found = measure_digitized(name, digitized, frame_size)
            contents = {kind: _CONTENTS[kind](found) for kind in kinds}
            colony = MeasuredColony(
                record=found.to_dict(),
                suffix=name.removeprefix(image.name),
                thumbnail=Thumbnail.of(digitized) if PAGE_OVERLAY in kinds else None,
                silhouette=base64.b64encode(png_bytes(shrink(found.mask, SILHOUETTE_SIDE) > 0)).decode(),
                files={kind: checksum(content) for kind, content in contents.items()},
            )
            result.colonies.append(colony)
            result.contents.append(contents)
    except InputError as error:
        return ImageResult(error=str(error))
    except MemoryError:
        return ImageResult(error=f"{image.name}: out of memory; give --crop, or use fewer --jobs")
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        return ImageResult(error=f"{image.name}: brwfit failed on it ({cause}); give --mask, and please report this")
    return result
