"""`measure_all` and `brwfit measure` both use this module to measure many images and write their files."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from brwfit.common.errors import InputError
from brwfit.common.files import csv_text, write_atomic
from brwfit.common.png import png_bytes
from brwfit.common.progress import Progress
from brwfit.common.text import file_stem
from brwfit.data.catalogue import synthetic_note
from brwfit.data.dataset import Dataset
from brwfit.data.records import ColonyRecord
from brwfit.data.specimen import Specimen
from brwfit.imaging.film.nesting import find_nesting
from brwfit.imaging.options import DigitizeOptions, options_for, save_options
from brwfit.imaging.overlay import overlay
from brwfit.observables.measurement import Measurement, measure_digitized


@dataclass(frozen=True)
class Outputs:
    """These settings say what to write besides the numbers.

    Attributes
    ----------
    masks, overlays, details : Path or None
        Folders for each colony's files.
    options_to_save : DigitizeOptions or None
        Saved beside each image that could be measured.
    write : callable
        Takes a path and its content.
    """

    masks: Path | None = None
    overlays: Path | None = None
    details: Path | None = None
    options_to_save: DigitizeOptions | None = None
    write: Callable[[Path, bytes | str], None] = write_atomic


class Batch:
    """A batch measures images, and each frame of a series as one. It refuses masks that would replace an image."""

    def __init__(self, dataset: Dataset, outputs: Outputs, progress: Progress) -> None:
        for warning in (warning for specimen in dataset for warning in specimen.warnings):
            progress.warn(warning)
        images = [image for specimen in dataset for image in specimen.each_frame()]
        self._images, self._outputs, self._progress = images, outputs, progress
        self._stems = distinct_stems(_stem(image) for image in images)
        self._frame_detector = _FrameDetector()
        named = [path for image in images for path in (_file(image), image.options.mask)]
        self._inputs = {path.resolve() for path in named if path}
        for image, stem in zip(images, self._stems, strict=True):
            if outputs.masks and image.options.colonies != "each":
                self.refuse_overwriting(outputs.masks / f"{stem}.png")

    def refuse_overwriting(self, path: Path) -> None:
        if path.resolve() in self._inputs:
            raise InputError(f"{path} is one of the images, and would be overwritten; write somewhere else")

    def measure(self, frame_size: int, on_error: Callable[[InputError], None]) -> Iterator[Measurement]:
        """Measure each colony and write its files. A bad image goes to `on_error`, and the rest are measured."""
        for image, stem in zip(self._images, self._stems, strict=True):
            try:
                colonies = image.digitize()
                measured = [measure_digitized(name, digitized, frame_size) for name, digitized in colonies.items()]
                self._save_options(image)
            except InputError as error:
                on_error(error)
                continue
            if "time_h" not in _columns(image):
                measured = [self._frame_detector.checked(found) for found in measured]
            self._report_warnings(image, stem, measured)
            for number, found in enumerate(measured, 1):
                is_numbered = found.digitized.options.colonies == "each"
                self._write_files(found, f"{stem}.colony-{number}" if is_numbered else stem)
                yield replace(found, values={"file": found["file"], **_columns(image), **found.values})

    def _save_options(self, image: Specimen) -> None:
        if self._outputs.options_to_save is not None and (file := _file(image)):
            save_options(file, options_for(file, self._outputs.options_to_save))

    def _report_warnings(self, image: Specimen, stem: str, measured: list[Measurement]) -> None:
        if measured[0]["synthetic"]:
            self._progress.note(synthetic_note(image.name))
        for found in measured:
            for warning in found.warnings:
                self._progress.warn(f"{found['file']}: {warning}")
        writes_files = self._outputs.masks or self._outputs.overlays or self._outputs.details
        if writes_files and stem != _stem(image):
            self._progress.warn(f"{image.name}: another image has this name, so its files are named {stem}")

    def _write_files(self, found: Measurement, stem: str) -> None:
        outputs = self._outputs
        files: dict[Path, bytes | str] = {}
        if outputs.masks:
            files[outputs.masks / f"{stem}.png"] = png_bytes(found.mask)
        if outputs.overlays:
            files[outputs.overlays / f"{stem}.overlay.png"] = png_bytes(overlay(found.digitized))
        if outputs.details:
            files[outputs.details / f"{stem}.boxes.svg"] = _box_counting_plot(found)
            files[outputs.details / f"{stem}.branches.csv"] = _branches_text(found)
        for path, content in files.items():
            self.refuse_overwriting(path)
            outputs.write(path, content)


class _FrameDetector:
    """This warns once if an image and the one before it are frames of one colony, and so are no replicates."""

    def __init__(self) -> None:
        self._previous: Measurement | None = None
        self._has_warned = False

    def checked(self, found: Measurement) -> Measurement:
        previous, self._previous = self._previous, found
        if previous is None or self._has_warned or not find_nesting([previous.mask, found.mask]):
            return found
        self._has_warned = True
        warning = (
            f"it and {previous['file']} are frames of one colony, not replicates; "
            "for its growth, give --interval HOURS, or list them in a table with the columns image, colony and time_h"
        )
        return replace(found, warnings=(*found.warnings, warning))


def _file(image: Specimen) -> Path | None:
    """Return the file that holds the pixels. An array has none."""
    return image.frames[0].image if image.frames else image.file


def _columns(image: Specimen) -> dict[str, str | float]:
    """Return the `colony`, `condition`, `batch` and `time_h` of an image, as far as a table gives them."""
    if not isinstance(image.content, ColonyRecord):
        return {}
    columns: dict[str, str | float | None] = {"colony": image.content.name, "condition": image.condition or None}
    columns |= {"batch": image.content.batch or None, "time_h": image.frames[0].time}
    return {name: value for name, value in columns.items() if value is not None}


def _stem(image: Specimen) -> str:
    """Return the stem of an image's files. The pages of one time-lapse file are told apart by their times."""
    stem = file_stem(Path(image.name).stem)
    is_page = "time_h" in _columns(image) and image.options.page is not None
    return f"{stem}.{image.frames[0].time:g}h" if is_page else stem


def distinct_stems(wanted: Iterable[str]) -> list[str]:
    """Number the repeats among file stems, so that all differ even where the file system ignores case."""
    stems: dict[str, str] = {}
    for plain in wanted:
        stem, count = plain, 1
        while stem.casefold() in stems:
            count += 1
            stem = f"{plain}-{count}"
        stems[stem.casefold()] = stem
    return list(stems.values())


def _box_counting_plot(found: Measurement) -> bytes:
    from brwfit.report.charts import box_counting  # Matplotlib is slow to import.
    from brwfit.report.style import saved

    kind = "synthetic " if found["synthetic"] else ""
    area, outline = found.box_counts
    return saved(box_counting({f"{kind}area": area, f"{kind}outline": outline}), "svg")


def _branches_text(found: Measurement) -> str:
    values = [(name, round(value, 4)) for name, sample in found.distributions.items() for value in sample.tolist()]
    return csv_text(["quantity", "value"], values)
