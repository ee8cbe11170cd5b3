"""These functions draw simulated colonies."""

from typing import TYPE_CHECKING

from brwfit.api.arguments import whole_number
from brwfit.common.arrays import Mask
from brwfit.common.errors import InputError
from brwfit.imaging import drawing
from brwfit.model.colony import Colony

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SIDES = (64, 8192)  # The least and the most pixels that a mask may have across.


def render(colony: Colony, size: int = 1024) -> Mask:
    """Draw a simulated colony as a mask, as ``brwfit simulate --save mask`` does.

    Parameters
    ----------
    colony : Colony
        A run, as `simulate` returns it.
    size : int
        The side in pixels, from 64 to 8,192. The colony is scaled to fill it.

    Returns
    -------
    ndarray of bool, shape (size, size)

    Examples
    --------
    >>> import brwfit
    >>> render(brwfit.simulate({"generations": 5}), 128).shape
    (128, 128)
    """
    return drawing.render(_checked(colony), whole_number("size", size, _SIDES))


def plot(colony: Colony) -> "Figure":
    """Draw a simulated colony's paths, coloured by lineage, beside the density of its tips.

    Parameters
    ----------
    colony : Colony
        A run, as `simulate` returns it.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import brwfit
    >>> plot(brwfit.simulate({"generations": 5})).get_suptitle()
    'Simulated colony, 5 generations'
    """
    from brwfit.report.pictures import pair

    return pair(_checked(colony))


def _checked(colony: Colony) -> Colony:
    if not isinstance(colony, Colony):
        raise InputError(f"a {type(colony).__name__} is no colony; give what brwfit.simulate returns")
    return colony
