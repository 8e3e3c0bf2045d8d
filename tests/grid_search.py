"""The paper's method in SciPy: least squares at each of a grid of peak times."""

import numpy as np
from scipy import optimize


def log_envelope(logs, peak, times):
    noise, amplitude, growth, decay, exponent = np.exp(logs)
    since = times - peak
    fall = np.where(since > 0, (np.abs(since) / decay) ** exponent, -since / growth)
    return np.log(noise**2 + amplitude**2 * np.exp(-2 * fall)) / 2


def least_misfit(window, reach=15):
    """The least sum of squares over peak times a second apart, each fit starting from the one before."""
    times, observed = window.times[window.present], window.observed[window.present]
    logs, sums = np.delete(window.guess, 2), []
    for peak in window.guess[2] + np.arange(-reach, reach + 1):
        found = optimize.least_squares(lambda logs, peak=peak: log_envelope(logs, peak, times) - observed, logs)
        logs = found.x
        sums.append(2 * found.cost)
    return min(sums)
