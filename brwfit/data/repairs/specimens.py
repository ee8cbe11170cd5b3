"""Saved repairs are applied to the specimens of a dataset here, before any image is digitized."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from brwfit.common.errors import InputError
from brwfit.common.progress import Progress
from brwfit.data.records import ColonyRecord, Frame
from brwfit.data.repairs.saved import Repair, read_repairs, repairs_path
from brwfit.data.specimen import Specimen
from brwfit.imaging.options import options_for

# A mended mask is measured as it stands.
AS_DRAWN = {"clutter": "keep", "label": None}


def with_repairs(
    dataset: list[Specimen], progress: Progress, on_error: Callable[[InputError], None] | None = None
) -> list[Specimen]:
    """Return the specimens as they were mended, without those that are left out. `on_error` is that of a batch."""
    kept, left_out = [], []
    for specimen in dataset:
        try:
            repairs = repairs_of(specimen)
            if is_left_out(specimen, repairs):
                left_out.append(specimen)
            else:
                kept.append(repaired(specimen, repairs))
        except InputError as error:
            if on_error is None:
                raise
            on_error(error)
    if left_out and len(left_out) == len(dataset):
        file = repairs_path(frames_of(left_out[0])[0].image)
        raise InputError(f"every specimen was left out in review; take one back with brwfit review, or delete {file}")
    for specimen in left_out:
        progress.warn(f"{specimen.name}: it was left out in review")
    return kept


def frames_of(specimen: Specimen) -> tuple[Frame, ...]:
    """Return every picture of a specimen, even those that `--every` passes over. An array or a tree has none."""
    if isinstance(specimen.content, ColonyRecord):
        return specimen.content.listed or specimen.content.frames
    if isinstance(specimen.content, Path):
        return (Frame(specimen.content, None, specimen.options, specimen.name),)
    return ()


def page_of(frame: Frame) -> int:
    """Return the number of a frame in its file, from 1."""
    return frame.options.page or options_for(frame.image).page or 1


def colony_key(specimen: Specimen) -> str | None:
    """Return what tells this specimen from others in the same picture: the options that choose it, or its name."""
    record = specimen.content
    if not isinstance(record, ColonyRecord):
        return None
    options = frames_of(specimen)[0].options
    choices = {"crop": options.crop, "center": options.center, "label": options.label}
    words = [f"{name} {','.join(f'{number:g}' for number in value)}" for name, value in choices.items() if value]
    words += [f"mask {options.mask.name}"] if options.mask else []
    is_one_of_each = "#" in record.name  # `--colonies each` numbers them so.
    return " ".join([*words, record.name] if is_one_of_each or not words else words)


def repairs_of(specimen: Specimen) -> list[tuple[Frame, Repair]]:
    """Return the saved repairs that apply to a specimen, each with its picture, in order of time."""
    frames, keys = frames_of(specimen), (None, colony_key(specimen))
    saved = {image: read_repairs(image) for image in {frame.image for frame in frames}}
    return [
        (frame, repair)
        for frame in frames
        for repair in saved[frame.image]
        if repair.page == page_of(frame) and repair.colony in keys
    ]


def is_left_out(specimen: Specimen, repairs: list[tuple[Frame, Repair]]) -> bool:
    """Return whether the repairs leave out the whole specimen."""
    return any(repair.leave_out == ("film" if specimen.is_timed else "image") for _, repair in repairs)


def repaired(specimen: Specimen, repairs: list[tuple[Frame, Repair]]) -> Specimen:
    """Return a specimen with its repairs."""
    record = specimen.content
    if not repairs:
        return specimen
    if isinstance(record, ColonyRecord) and record.is_series:
        record = _repaired_film(record, repairs)
        return replace(specimen, content=record, warnings=record.warnings)
    changes: dict[str, object] = {}
    for _, repair in repairs:
        changes |= {"mask": repair.mask, **AS_DRAWN} if repair.mask else {}
        changes |= {"center": repair.center} if repair.center else {}
    if isinstance(record, ColonyRecord):
        return replace(specimen, content=replace(record, frames=(_with_options(record.frames[0], changes),)))
    return replace(specimen, options=specimen.options.model_copy(update=changes))


def _repaired_film(record: ColonyRecord, repairs: list[tuple[Frame, Repair]]) -> ColonyRecord:
    """Drop the frames that are left out. The others keep their times."""
    times_left_out = {frame.time for frame, repair in repairs if repair.leave_out == "image"}
    frames = [frame for frame in record.frames if frame.time not in times_left_out]
    if len(frames) < 2:
        raise InputError(f"colony {record.name}: under two frames are left; take some back with brwfit review")
    notes = [f"{frame.label}: it was left out in review" for frame in record.frames if frame.time in times_left_out]

    strokes = [(frame, repair) for frame, repair in repairs if repair.center or repair.erase or repair.paint]
    centers = [repair.center for _, repair in strokes if repair.center]
    if centers and not has_center(record):
        frames[-1] = _with_options(frames[-1], {"center": centers[-1]})
    return replace(record, frames=tuple(frames), warnings=(*record.warnings, *notes), repairs=tuple(strokes))


def has_center(record: ColonyRecord) -> bool:
    """Return whether the options of any frame point to the colony."""
    return any(frame.all_options.center for frame in record.frames)


def _with_options(frame: Frame, changes: dict[str, object]) -> Frame:
    return replace(frame, options=frame.options.model_copy(update=changes))
