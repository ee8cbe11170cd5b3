"""Track films with Cellects, without its windows. It runs in Cellects' own environment, which lacks brwfit.

    python cellects_driver.py FOLDER ...

A FOLDER holds the frames as im000.tif and so on. The masks of each of `SETTINGS` are written there as NAME.npz.
"""

import copy
import sys
from pathlib import Path

import numpy as np
from cellects.config.all_vars_dict import DefaultDicts
from cellects.core.program_organizer import ProgramOrganizer
from cellects.image.image_segmentation import convert_subtract_and_filter_video
from cellects.io.load import readim
from cellects.video.motion_analysis import MotionAnalysis

# These films have few frames, so a colony must be allowed to grow fast, and its thin branches must survive.
BY_FRAME = {"frame_by_frame_segmentation": True, "do_threshold_segmentation": False, "maximal_growth_factor": 0.5}
BY_FRAME |= {"morphological_opening": False, "morphological_closing": False}
GREY = {name: {"bgr": [1, 1, 1], "logical": "None"} for name in ("convert_for_origin", "convert_for_motion")}
RIDGES = {"filter1_type": "Sato", "filter1_param": [1.0, 2.0], "filter2_type": "", "filter2_param": [0.5, 1.0]}
SETTINGS = {
    "defaults": {"origin_state": "constant"},  # Its tutorial sets this for an opaque inoculum.
    "frame by frame": BY_FRAME,
    "ridge filter": BY_FRAME | GREY | {"filter_spec": RIDGES},
}


def tracked(folder: Path, settings: dict[str, object]) -> np.ndarray:
    """Take the steps that the windows take for one specimen in one arena, and return the masks."""
    program, defaults = ProgramOrganizer(), DefaultDicts()
    program.all = defaults.all | {"global_pathway": str(folder), "set_spot_size": False}
    program.vars = defaults.vars | copy.deepcopy(settings)
    program.look_for_data()
    program.get_first_image()
    program.fast_first_image_segmentation()
    program.get_average_pixel_size()
    program.delineate_each_arena()
    program.save_origins_and_backgrounds_lists()
    program.get_last_image()
    program.fast_last_image_segmentation()
    program.find_if_lighter_background()
    video = np.array([readim(name) for name in program.data_list])
    if program.vars["already_greyscale"]:
        in_memory = video[..., 0] if video.ndim == 4 else video
    else:
        in_memory = [video, convert_subtract_and_filter_video(video, program.vars["convert_for_motion"])[0]]
    return MotionAnalysis([0, 1, program.vars, True, False, False, in_memory]).binary > 0


def main() -> None:
    for folder in map(Path, sys.argv[1:]):
        for name, settings in SETTINGS.items():
            try:
                np.savez_compressed(folder / f"{name}.npz", masks=tracked(folder, settings))
            except (ValueError, IndexError) as error:
                print(f"Cellects failed on {folder.name} with {name}: {error!r}", file=sys.stderr)


if __name__ == "__main__":
    main()
