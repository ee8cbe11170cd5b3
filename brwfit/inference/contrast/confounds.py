"""A difference in how two conditions were recorded can pass for an effect, so it gets a warning."""

from collections.abc import Sequence
from statistics import median

from brwfit.inference.contrast.groups import Group

# The ratios of two conditions' medians from which they count as different.
_PIXEL_SIZE_RATIO, _AGE_RATIO, _INTERVAL_RATIO = 1.1, 1.03, 1.2
_RADIUS_RATIO = 1.3  # The ratio of radii in pixels is wider, since colonies also differ in real size.


def confounds(reference: Group, condition: Group, share_a_scale: bool) -> list[str]:
    """Return a warning, with its remedy, for each way in which the two conditions were recorded differently."""
    pair = reference, condition
    lines = []
    if sizes := _unlike_medians(pair, "pixel_size", _PIXEL_SIZE_RATIO):
        lines.append(
            f"the resolution differs ({sizes[1]:.3g} µm a pixel, and {sizes[0]:.3g} in the reference), which changes "
            "the fine detail that is seen; photograph both alike"
        )
    colonies = [*reference.colonies, *condition.colonies]
    scaled = sum(colony.pixel_size is not None for colony in colonies)
    if scaled < len(colonies) and not share_a_scale and (radii := _unlike_medians(pair, "radius_px", _RADIUS_RATIO)):
        lines.append(
            f"the radius is {radii[1]:.0f} pixels, and {radii[0]:.0f} in the reference, so the "
            "resolution or the real size differs, and with it the detail that is seen; give each image its pixel size"
        )
    if 0 < scaled < len(colonies):
        lines.append(
            f"only {scaled} of {len(colonies)} colonies have a pixel size, so real size is left out; give each its own"
        )
    if not scaled and any(colony.interval for colony in colonies):
        lines.append("lengths are in pixels, so they compare only at one magnification; give each image its pixel size")
    if ages := _unlike_medians(pair, "age", _AGE_RATIO):
        lines.append(
            f"the age differs ({ages[1]:g} h, and {ages[0]:g} h in the reference), and shape changes with age; "
            "compare colonies of one age"
        )
    if intervals := _unlike_medians(pair, "interval", _INTERVAL_RATIO):
        lines.append(
            f"frames are {intervals[1]:.3g} h apart, and {intervals[0]:.3g} h in the reference, which changes the "
            "speeds and delays that are read; keep frames of the same times"
        )
    inocula = [median(max(len(colony.layout), 1) for colony in each.colonies) for each in pair]
    if inocula[0] != inocula[1]:
        lines.append(
            f"a plate has {inocula[1]:g} inocula, and {inocula[0]:g} in the reference, which shapes the colony by "
            "itself; compare plates of one layout"
        )
    reference_numbers = [colony.numbers for colony in reference.colonies]
    if shared := [colony.name for colony in condition.colonies if colony.numbers in reference_numbers]:
        lines.append(f"{shared[0]} is also a colony of the reference, which hides differences; give each colony once")
    return lines


def scale_warnings(conditions: Sequence[Group]) -> list[str]:
    """Warn if sizes in pixels differ widely, and no dish shows that the images share a scale."""
    reference, *others = conditions
    if all("share_of_dish" in colony.numbers for condition in conditions for colony in condition.colonies):
        return []
    if not any(_unlike_medians((reference, other), "radius_px", _RADIUS_RATIO) for other in others):
        return []
    return [
        "sizes are compared in pixels, since the images are of one size; if the resolution differs, "
        "give each image its pixel size"
    ]


def _unlike_medians(pair: tuple[Group, Group], field: str, ratio: float) -> list[float] | None:
    """Return the two conditions' medians of a field, if both are known and one is over `ratio` times the other."""
    known = []
    for condition in pair:
        values = [getattr(colony, field) for colony in condition.colonies]
        known.append([value for value in values if value is not None])
    if not all(known):
        return None
    medians = [median(values) for values in known]
    return medians if max(medians) > ratio * min(medians) else None
