"""`measure_all` and `brwfit measure` both use this module to measure many images and write their files."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from brwfit.api.batch_worker import PAGE_OVERLAY, ImageResult, measure_image
from brwfit.api.plates_folder import PlatesFolder
from brwfit.common.arrays import Mask
from brwfit.common.errors import InputError
from brwfit.common.files import write_atomic
from brwfit.common.progress import Progress
from brwfit.common.text import file_stem
from brwfit.data.catalogue import synthetic_note
from brwfit.data.dataset import Dataset
from brwfit.data.measured_images import MeasuredColony, checksum, entry_for, read_entry, write_entry
from brwfit.data.records import ColonyRecord
from brwfit.data.specimen import Specimen
from brwfit.imaging.film.nesting import find_nesting
from brwfit.imaging.options import DigitizeOptions, options_for, save_options
from brwfit.search.workers.images import map_images

FEWEST_FOR_A_BAR = 10
MOST_COMPARED = 12  # This many colonies are checked for being frames of one. A film shows in its first few.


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
    out : PlatesFolder or None
        It gets the page and the tables, and remembers what was measured.
    """

    masks: Path | None = None
    overlays: Path | None = None
    details: Path | None = None
    options_to_save: DigitizeOptions | None = None
    write: Callable[[Path, bytes | str], None] = write_atomic
    out: PlatesFolder | None = None

    def folders(self) -> dict[str, Path]:
        """Return the folder of each kind of file that is wanted."""
        folders = {".png": self.masks, ".overlay.png": self.overlays}
        folders |= {".boxes.svg": self.details, ".branches.csv": self.details}
        folders |= {PAGE_OVERLAY: self.out.overlays if self.out else None}
        return {kind: folder for kind, folder in folders.items() if folder}


class Batch:
    """A batch measures images, and each frame of a series as one. It refuses to write over any of its inputs."""

    def __init__(self, dataset: Dataset, outputs: Outputs, progress: Progress) -> None:
        for warning in (warning for specimen in dataset for warning in specimen.warnings):
            progress.warn(warning)
        images = [image for specimen in dataset for image in specimen.each_frame()]
        self._images, self._outputs, self._progress = images, outputs, progress
        self._stems = distinct_stems(_stem(image) for image in images)
        self._frame_detector = _FrameDetector()
        named = [path for image in images for path in (_file(image), image.options.mask, image.file)]
        self._inputs = {path.resolve() for path in named if path}
        for image, stem in zip(images, self._stems, strict=True):
            if outputs.masks and image.options.colonies != "each":
                self.refuse_overwriting(outputs.masks / f"{stem}.png")
        if outputs.out:
            outputs.out.prepare(self._inputs)

    def refuse_overwriting(self, path: Path) -> None:
        if path.resolve() in self._inputs:
            raise InputError(f"{path} is one of the images, and would be overwritten; write somewhere else")

    def measure(
        self, frame_size: int, jobs: int | None, on_error: Callable[[InputError], None]
    ) -> Iterator[dict[str, Any]]:
        """Yield each colony as `Measurement.to_dict` would, and write its files. A bad image goes to `on_error`."""
        out = self._outputs.out
        entries = [entry_for(out.cache, image, frame_size) if out else None for image in self._images]
        stored = [self._stored(entry, stem) for entry, stem in zip(entries, self._stems, strict=True)]
        changed = [image for image, colonies in zip(self._images, stored, strict=True) if not colonies]
        if unchanged := len(stored) - len(changed):
            self._progress.note(f"{unchanged} of {len(stored)} images are unchanged, and are not measured again.")
        with closing(self._results(changed, frame_size, jobs)) as results:
            for image, stem, entry, colonies in zip(self._images, self._stems, entries, stored, strict=True):
                result = ImageResult(colonies) if colonies else next(results)
                try:
                    if result.error:
                        raise InputError(result.error)
                    self._save_options(image)
                except InputError as error:
                    on_error(error)
                    continue
                if result.contents:
                    self._write_files(result, stem, entry)
                yield from self._records(image, stem, result.colonies)

    def _stored(self, entry: Path | None, stem: str) -> list[MeasuredColony]:
        """Return the colonies that an earlier run measured, if all the files that are wanted are as it wrote them."""
        colonies = read_entry(entry) if entry else []
        for colony in colonies:
            for kind, path in self._paths(stem, colony).items():
                if not path.is_file() or checksum(path.read_bytes()) != colony.files.get(kind):
                    return []
        return colonies

    def _results(self, images: Dataset, frame_size: int, jobs: int | None) -> Generator[ImageResult, None, None]:
        """Measure images in order."""
        measure = partial(measure_image, frame_size=frame_size, kinds=tuple(self._outputs.folders()))
        progress = self._progress if self._outputs.out or len(images) >= FEWEST_FOR_A_BAR else Progress()
        progress.start("Measuring", len(images))
        with closing(map_images(measure, images, jobs)) as results:
            for result in results:
                progress.advance(1)
                yield result

    def _save_options(self, image: Specimen) -> None:
        if self._outputs.options_to_save is not None and (file := _file(image)):
            save_options(file, options_for(file, self._outputs.options_to_save))

    def _paths(self, stem: str, colony: MeasuredColony) -> dict[str, Path]:
        name = stem + colony.suffix.replace("#", ".colony-")
        return {kind: folder / f"{name}{kind}" for kind, folder in self._outputs.folders().items()}

    def _write_files(self, result: ImageResult, stem: str, entry: Path | None) -> None:
        for colony, contents in zip(result.colonies, result.contents, strict=True):
            for kind, path in self._paths(stem, colony).items():
                self.refuse_overwriting(path)
                write = write_atomic if kind == PAGE_OVERLAY else self._outputs.write
                write(path, contents[kind])
        if entry:
            write_entry(entry, result.colonies)

    def _records(self, image: Specimen, stem: str, colonies: list[MeasuredColony]) -> Iterator[dict[str, Any]]:
        """Name an image's colonies, give their warnings, and add them to the page."""
        outputs = self._outputs
        if colonies[0].record["synthetic"]:
            self._progress.note(synthetic_note(image.name))
        for colony in colonies:
            record = {"file": "", **_columns(image), **colony.record} | {"file": image.name + colony.suffix}
            if "time_h" not in record:
                record["warnings"] = [*record["warnings"], *self._frame_detector.warnings(record["file"], colony)]
            for warning in record["warnings"]:
                self._progress.warn(f"{record['file']}: {warning}")
            if outputs.out:
                outputs.out.add(colony.model_copy(update={"record": record}), self._paths(stem, colony)[PAGE_OVERLAY])
            yield record
        if (outputs.masks or outputs.overlays or outputs.details) and stem != _stem(image):
            self._progress.warn(f"{image.name}: another image has this name, so its files are named {stem}")


class _FrameDetector:
    """This warns once if an image and the one before it are frames of one colony, and so are no replicates."""

    def __init__(self) -> None:
        self._previous: tuple[str, Mask] | None = None
        self._left_to_check = MOST_COMPARED

    def warnings(self, name: str, colony: MeasuredColony) -> list[str]:
        if not self._left_to_check:
            return []
        self._left_to_check -= 1
        previous, self._previous = self._previous, (name, colony.small_mask)
        if previous is None or not find_nesting([previous[1], colony.small_mask]):
            return []
        self._left_to_check = 0
        return [
            f"it and {previous[0]} are frames of one colony, not replicates; "
            "for its growth, give --interval HOURS, or list them in a table with the columns image, colony and time_h"
        ]


def _file(image: Specimen) -> Path | None:
    """Return the file that holds the pixels. An array has none."""
    return image.frames[0].image if image.frames else image.file


def _columns(image: Specimen) -> dict[str, str | float]:
    """Return the `colony`, `condition`, `batch` and `time_h` of an image, as far as a table gives them."""
    if not isinstance(image.content, ColonyRecord):
        return {"condition": image.condition} if image.condition else {}
    columns: dict[str, str | float | None] = {"colony": image.content.name, "condition": image.condition or None}
    columns |= {"batch": image.content.batch or None, "time_h": image.frames[0].time}
    return {name: value for name, value in columns.items() if value is not None}


def _stem(image: Specimen) -> str:
    """Return the stem of an image's files. The pages of one time-lapse file are told apart by their times."""
    is_filed = image.condition and not image.frames  # Its folder is its condition.
    stem = file_stem(f"{image.condition}-" * bool(is_filed) + Path(image.name).stem)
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
