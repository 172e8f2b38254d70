"""How much each station counts in a map of its anomaly."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..common.arrays import Array

# mGal. Heights and terrain add about this much to every anomaly, however good its reading.
_ERROR_OF_ANY_ANOMALY = 0.02


def station_weights(gravity_sd: ArrayLike) -> Array:
    """Give the weights for gridding stations whose gravity has these errors.

    Only a station that is far less certain than the rest counts for less. The weight is
    (typical / sd)², and at most 1, where the typical error is the median plus 0.02 mGal.
    `survey_to_map` and the plugin's Grid algorithm use these weights.

    Parameters
    ----------
    gravity_sd : array_like, shape (stations,)
        Standard deviations in mGal. An unknown one gets the weight 1.

    Returns
    -------
    array, shape (stations,)
        For the `weights` of `grid`.

    Examples
    --------
    >>> import gravity_tc as gt
    >>> print([f"{weight:.2f}" for weight in gt.station_weights([0.01, 0.01, 0.02, 0.3, 0.005])])
    ['1.00', '1.00', '1.00', '0.01', '1.00']
    """
    sd = np.asarray(gravity_sd, dtype=float)
    if np.isnan(sd).all():
        return np.ones(sd.shape)
    typical = np.nanmedian(sd) + _ERROR_OF_ANY_ANOMALY
    return np.asarray(1 / np.fmax(sd / typical, 1) ** 2)
