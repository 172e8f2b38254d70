"""Taking spikes out of a meter's readings, and bridging short gaps in them.

One sample of swell is thousands of mGal, so a straight line across a gap would leave a false
anomaly. Gaps are bridged by an autoregressive model of the ship's motion instead.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..common.arrays import Array
from ..common.errors import counted
from ..common.feedback import Feedback
from .filtering import Clock

# A spike shows in the fourth difference, which a ship's smooth motion keeps small.
_DIFFERENCE_ORDER = 4
# These are empirical.
_BLOCK = 120  # samples that share a measure of the sea's roughness
_ROUGHNESS_QUANTILE = 0.75
_SPIKE = 15.0  # times the roughness
_SPIKE_MARGIN = 60.0  # mGal more, for a calm sea

_MODEL_ORDER = 24  # samples that predict the next one
_CONTEXT = 300  # samples on each side of a gap, to which the model is fitted
_FEWEST_FITTED = 5 * _MODEL_ORDER
_LARGEST_BRIDGE_ERROR = 0.1  # mGal, after filtering
# Added to the diagonal, so that a constant signal doesn't make the fit singular.
_RELATIVE_LOADING = 1e-13
_LEAST_LOADING = 1e-12


def _find_spikes(values: Array) -> Array:
    """Single values that no motion of a ship explains, as when a digit is lost in the log."""
    from scipy.ndimage import maximum_filter1d

    if len(values) <= _DIFFERENCE_ORDER:
        return np.zeros(len(values), dtype=bool)
    difference = np.pad(np.diff(values, _DIFFERENCE_ORDER), _DIFFERENCE_ORDER // 2)
    size = np.nan_to_num(np.abs(difference))
    blocks = np.pad(size, (0, -len(size) % _BLOCK), "reflect").reshape(-1, _BLOCK)
    block_roughness = np.quantile(blocks, _ROUGHNESS_QUANTILE, axis=1)
    # The sea can change within a block, so its rougher neighbour sets the limit.
    roughness = np.repeat(maximum_filter1d(block_roughness, 3), _BLOCK)[: len(size)]
    # One spike raises five differences, and stands at the largest.
    is_peak = size == maximum_filter1d(size, _DIFFERENCE_ORDER + 1)
    return is_peak & (size > _SPIKE * roughness + _SPIKE_MARGIN)


def _fit_model(runs: Array) -> Array:
    """The weights that turn a run of samples into the error of predicting its last one."""
    products = runs.T @ runs
    products = products + products[::-1, ::-1]  # waves look the same backwards in time
    identity = np.eye(_MODEL_ORDER + 1)
    loading = _RELATIVE_LOADING * products[0, 0] + _LEAST_LOADING
    model = np.linalg.solve(products + loading * identity, identity[-1])
    return model / model[-1]


def _bridge(window: Array, wanted: Array, peak_tap: float) -> Array | None:
    """The values that best continue the motion on both sides, if they are certain enough."""
    run_length = _MODEL_ORDER + 1
    level = np.nanmean(window)
    runs = sliding_window_view(window - level, run_length)
    whole_runs = runs[np.isfinite(runs).all(axis=1)]
    broken_runs = runs[wanted[0] - _MODEL_ORDER : wanted[-1] + 1]
    # Each wanted sample is missing from `run_length` runs. Any more NaN are of another gap.
    has_other_gap = np.isnan(broken_runs).sum() != len(wanted) * run_length
    if len(whole_runs) < _FEWEST_FITTED or has_other_gap:
        return None
    model = _fit_model(whole_runs)

    # Least squares: the wanted values leave the smallest prediction errors in the broken runs.
    design = np.zeros((len(broken_runs), len(wanted)))
    for column, row in enumerate(wanted - wanted[0]):
        design[row : row + run_length, column] = model[::-1]
    covariance = np.linalg.inv(design.T @ design)
    prediction_variance = np.mean((whole_runs @ model) ** 2)
    error_of_sum = np.sqrt(prediction_variance * covariance.sum())
    if error_of_sum * peak_tap <= _LARGEST_BRIDGE_ERROR:
        return level - covariance @ design.T @ (np.nan_to_num(broken_runs) @ model)
    return None


def _bridge_gaps(values: Array, allowed: Array, peak_tap: float) -> Array:
    """Fill those `allowed` slots that can be. `peak_tap` is the filter's largest weight."""
    filled = values.copy()
    wanted = np.flatnonzero(allowed)
    if not len(wanted):
        return filled
    # Slots within the model's reach of each other must be solved together.
    for cluster in np.split(wanted, np.flatnonzero(np.diff(wanted) > _MODEL_ORDER) + 1):
        is_at_end = cluster[0] < _MODEL_ORDER or cluster[-1] + _MODEL_ORDER >= len(values)
        if is_at_end or len(cluster) >= _CONTEXT:
            continue
        start = max(cluster[0] - _CONTEXT, 0)
        bridge = _bridge(values[start : cluster[-1] + _CONTEXT], cluster - start, peak_tap)
        if bridge is not None:
            filled[cluster] = bridge
    return filled


def repaired_readings(
    meter_mgal: Array, clock: Clock, taps: Array, longest_bridge: float, feedback: Feedback
) -> Array:
    """The readings on the even clock, with spikes out and short gaps bridged where that is safe."""
    values = clock.spread(meter_mgal)
    is_spike = _find_spikes(values)
    if is_spike.any():
        values[is_spike] = np.nan
        spikes = counted(int(is_spike.sum()), "reading")
        feedback.warn(f"Left out {spikes} that no motion of the ship explains.")

    in_short_gap = np.isnan(values) & np.isfinite(clock.fill(values, longest_bridge))
    bridged = _bridge_gaps(values, in_short_gap, float(taps.max()))
    is_missing = np.isnan(bridged)
    filled = int((in_short_gap & ~is_missing).sum())
    if filled:
        feedback.info(
            f"Filled {counted(filled, 'missing sample')} from the ship's motion before and after."
        )
    gaps = int((~is_missing[:-1] & is_missing[1:]).sum())
    if gaps:
        feedback.warn(
            f"The log has {counted(gaps, 'gap')}. There is no anomaly within half a filter length "
            "of a gap."
        )
    return bridged
