"""A review goes through the specimens of a dataset, one draft at a time, and saves each draft as it is left."""

import tempfile
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from brwfit.common.errors import InputError
from brwfit.common.progress import Progress
from brwfit.data.catalogue import BUNDLED
from brwfit.data.dataset import Named, load_dataset
from brwfit.data.film_options import AS_RECORDED, FilmOptions
from brwfit.data.repairs.draft import Draft
from brwfit.data.repairs.film_draft import FilmDraft
from brwfit.data.repairs.plate_draft import PlateDraft
from brwfit.data.repairs.specimens import frames_of
from brwfit.data.specimen import Specimen
from brwfit.imaging.options import DigitizeOptions


class Review:
    """This holds the plates and films that the user named, and the draft of one of them.

    Parameters
    ----------
    named, options, progress, film
        As for `load_dataset`.

    Raises
    ------
    InputError
        If there is no image among them, or nothing could be saved beside one.
    """

    def __init__(
        self,
        named: Sequence[Named],
        options: DigitizeOptions | None = None,
        progress: Progress | None = None,
        film: FilmOptions = AS_RECORDED,
    ) -> None:
        self.progress = progress or Progress()
        dataset = load_dataset(named, options or DigitizeOptions(), self.progress, film=film, apply_repairs=False)
        self.specimens = [specimen for specimen in dataset if frames_of(specimen)]
        if not self.specimens:
            raise InputError(f"{dataset[0].name} has no images to review; give photographs, masks or a film")
        for folder in {frame.image.parent for specimen in self.specimens for frame in frames_of(specimen)}:
            _check_writable(folder)
        self._sharers = Counter(map(_last_picture, self.specimens))
        self._is_doubtful: dict[int, bool] = {}
        self.number = 0
        self.draft = self._read(0)

    def save(self, read_again: bool = True) -> None:
        """Save the draft. If that changes how its specimen is segmented, read it again."""
        needs_reading = read_again and self.draft.needs_reading
        self._save()
        if needs_reading:
            self.draft = self._read(self.number)

    def forget(self) -> None:
        """Delete this specimen's repairs, saved or not."""
        self.draft.forget()
        self.draft = self._read(self.number)

    def step(self, by: int) -> None:
        """Save, and go forward or back by so many specimens. The first follows the last."""
        if (number := (self.number + by) % len(self.specimens)) == self.number:
            return self.save()
        self._save()
        self.draft, self.number = self._read(number), number

    def next_doubtful(self) -> bool:
        """Save, and go to the next doubtful specimen that is not left out. Return whether there is one."""
        self.save()
        count = len(self.specimens)
        for number in (later % count for later in range(self.number + 1, self.number + count)):
            if self._is_doubtful.get(number, True):
                draft = self._read(number)
                if self._is_doubtful[number]:
                    self.draft, self.number = draft, number
                    return True
        return False

    def _save(self) -> None:
        if self.draft.is_changed:
            self.draft.save()
            self._is_doubtful.pop(self.number, None)
            self.progress.note(f"Saved the repairs of {self.draft.specimen.name}")

    def _read(self, number: int) -> Draft:
        specimen = self.specimens[number]
        self.progress.note(f"Reading {specimen.name}")
        is_shared = self._sharers[_last_picture(specimen)] > 1
        draft = FilmDraft(specimen, is_shared, self.progress) if specimen.is_timed else PlateDraft(specimen, is_shared)
        self._is_doubtful[number] = bool(draft.doubts) and not draft.edits.is_left_out
        return draft


def _last_picture(specimen: Specimen) -> tuple[Path, int | None]:
    frame = frames_of(specimen)[-1]
    return frame.image.resolve(), frame.options.page


def _check_writable(folder: Path) -> None:
    """Refuse a folder before any work is done in it that could not be saved."""
    if folder == BUNDLED:
        raise InputError(f"repairs are not saved among brwfit's own files; copy the image from {folder}")
    try:
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"cannot save repairs in {folder}: {error.strerror}; copy the images to a writable folder"
        ) from None
