"""The pictures of the report's page are embedded as data URIs."""

from dataclasses import dataclass

from brwfit.common.png import jpeg_bytes, png_bytes
from brwfit.data.observations import Observation
from brwfit.model.paths import View, lineage_paths
from brwfit.report.pictures import heat_map
from brwfit.report.rendering import data_uri, thumbnail
from brwfit.study.colonies import FittedColonies
from brwfit.study.folder import StudyFolder

_TARGETS_SHOWN, _OVERLAYS_SHOWN = 12, 6
_THUMBNAIL_PIXELS, _PATHS_PIXELS, _HEAT_PIXELS = 512, 600, 300


@dataclass(frozen=True)
class TargetPictures:
    row: Observation
    frame: str
    overlay: str | None


@dataclass(frozen=True)
class ColonyPictures:
    """These picture a fit's runs. `paths`, `heat` and `steps_across` need a genealogy, and show the first."""

    frames: list[str]
    paths: str | None = None
    heat: str | None = None
    steps_across: int | None = None

    @classmethod
    def of(cls, colonies: FittedColonies) -> "ColonyPictures":
        frames = [thumbnail(frame, _THUMBNAIL_PIXELS) for frame in colonies.frames]
        if colonies.tree is None:
            return cls(frames)
        paths = data_uri("png", png_bytes(lineage_paths(colonies.tree, _PATHS_PIXELS)))
        heat = data_uri("jpeg", jpeg_bytes(heat_map(colonies.tree, _HEAT_PIXELS)))
        return cls(frames, paths, heat, round(2 * View.of(colonies.tree).half))


def target_pictures(folder: StudyFolder) -> list[TargetPictures]:
    shown: list[TargetPictures] = []
    for index, target in enumerate(folder.targets):
        frame = folder.target_files.frame(index) if len(shown) < _TARGETS_SHOWN else None
        if frame is not None:
            overlay = folder.target_files.of(index, "overlay.jpg")
            has_overlay = len(shown) < _OVERLAYS_SHOWN and overlay.exists()
            photograph = data_uri("jpeg", overlay.read_bytes()) if has_overlay else None
            shown.append(TargetPictures(target, thumbnail(frame, _THUMBNAIL_PIXELS), photograph))
    return shown
