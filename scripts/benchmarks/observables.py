"""The fitting set against the same quantities through scikit-image, SciPy and skan, side by side.

    python -m scripts.benchmarks.observables ../shared/colonies

The peers' side leaves out pruning, branching angles and orientation, so the ratio flatters it.
"""

from pathlib import Path

import numpy as np
import skan
from scipy import ndimage
from skimage import measure, morphology, transform

from brwfit.observables.shape.fitting import measure_frame
from scripts.benchmarks.simulator import seconds
from scripts.fitting_tools import STAND_IN, frames_of, parser_for


def through_peers(frame: np.ndarray) -> list:
    skeleton = morphology.skeletonize(frame)
    graph = skan.Skeleton(skeleton)
    inside, outside = ndimage.distance_transform_edt(frame), ndimage.distance_transform_edt(~frame)
    rings = np.hypot(*(np.indices(frame.shape) - (len(frame) - 1) / 2)).astype(int)
    polar = transform.warp_polar(frame, output_shape=(512, 128), order=0)
    boxes = [transform.downscale_local_mean(frame, side) for side in (2, 3, 4, 6, 8, 12, 16, 24)]
    return [
        [((box > 0).sum(), ((box > 0) & (box < 1)).sum(), box.var()) for box in boxes],
        (measure.perimeter_crofton(frame), measure.euler_number(frame)),
        (np.bincount(graph.degrees), graph.path_lengths(), inside[skeleton]),
        outside[outside == ndimage.maximum_filter(outside, 3)],
        np.bincount(rings.ravel(), frame.ravel()),
        ((polar != np.roll(polar, 1, axis=0)).sum(axis=0), np.fft.rfft(polar.sum(axis=1))),
    ]


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("colonies", type=Path)
    colonies = parser.parse_args().colonies
    for name in ("trypanosome", "pseudomonas-3", STAND_IN, "yeast-50"):
        frame = frames_of(name, colonies)[0]
        ours, theirs = (seconds(lambda _, f=f, frame=frame: f(frame), 41) for f in (measure_frame, through_peers))
        print(f"{name}: {ours * 1e3:.1f} ms, {ours / theirs:.2f} of the peers' time")


if __name__ == "__main__":
    main()
