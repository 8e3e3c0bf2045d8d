"""The units and meaning of every variable of a global study."""

from jtomo.core.labels import PLACES, Meanings

_FIT = {
    "paths": "number of {}",
    "rejected": "number of {} rejected as outliers",
    "variance_reduction": "share of the sum of the squares of all {} that the map explains",
    "held_out_variance_reduction": "the same share, with the {} of each fold predicted from the other folds",
    "chi2": "mean squared residual of all {}, in their stated errors",
    "weighted_chi2": "mean squared residual of the {}, with the errors and weights that were used",
    "error_ratio": "median of the error used for the {} over their stated error",
}
VARIABLES: Meanings = {
    **PLACES,
    **{name: ("1", meaning.format("delays")) for name, meaning in _FIT.items()},
    **{f"angle_{name}": ("1", meaning.format("arrival angles")) for name, meaning in _FIT.items()},
    "rms": ("s", "rms of the delays"),
    "angle_rms": ("degree", "rms of the arrival angles, less the misorientations"),
    "cycle_skips": ("1", "rejected delays whose residual is near a whole number of periods"),
    "period": ("s", "period"),
    # Maps
    "phase_velocity": ("km s-1", "phase velocity, averaged over azimuth"),
    "anomaly": ("percent", "phase velocity less the reference, over the reference"),
    "resolved": ("1", "whether the error is well below the prior's"),
    "anisotropy": ("percent", "peak-to-peak 2 psi anisotropy"),
    "fast_azimuth": ("degree", "fast direction, clockwise from north"),
    "anisotropy_4psi": ("percent", "peak-to-peak 4 psi anisotropy"),
    "fast_azimuth_4psi": ("degree", "a fast direction of the 4 psi terms, clockwise from north"),
    "mean_velocity": ("km s-1", "mean phase velocity over the globe"),
    "reference_velocity": ("km s-1", "velocity that the delays and the anomaly are relative to"),
    # Coefficients
    "isotropic": ("1", "4-pi normalised coefficients of the isotropic dc / c"),
    "two_psi": ("1", "coefficients of the 2 psi terms of dc / c"),
    "four_psi": ("1", "coefficients of the 4 psi terms of dc / c"),
    "part": ("", "part of an azimuthal field"),
    "term": ("", "cosine or sine of the order times the longitude"),
    "degree": ("1", "degree of a harmonic"),
    "order": ("1", "order of a harmonic"),
    "field": ("", "isotropic or azimuthal terms"),
    "spectrum": ("percent", "rms anomaly of a degree"),
    "coefficients": ("1", "number of coefficients"),
    "rank": ("1", "independent pieces of information on the coefficients"),
    "resolved_degree": ("1", "highest isotropic degree up to which the mean resolution is at least a half"),
    "station": ("", "name of a station"),
    "misorientation": ("degree", "turn of a sensor, clockwise from where it was taken to point"),
    # Smoothing and tests
    "smoothing": ("percent-2", "weight of the mean squared gradient"),
    "anisotropy_weight": ("1", "weight of the azimuthal terms' gradient over that of the isotropic map"),
    "trial_smoothing": ("percent-2", "a weight that was tried"),
    "trial_chi2": ("1", "its mean squared residual on held-out regions of earthquakes"),
    "test": ("", "A: anisotropic in and out; B: anisotropic in, isotropic out; C: isotropic in, anisotropic out"),
    "test_spectrum": ("percent", "rms anomaly of a degree in a test's output"),
    "test_correlation": ("1", "correlation of a test's output with its input"),
    "test_variance_reduction": ("1", "share of a test's weighted data that its output explains"),
    "test_chi2": ("1", "mean squared residual of a test"),
    "level": ("1", "level of confidence"),
    "confidence": ("1", "correlation that unrelated maps stay below"),
    "data": ("", "data that the resolution test uses"),
    "spike_degree": ("1", "degree of the one coefficient of the resolution test"),
    "spike_input": ("percent", "anisotropy of that coefficient at 1%, or its anomaly in an isotropic study"),
    "spike_output": ("percent", "the same, as recovered"),
    "spike_spectrum": ("percent", "rms anomaly of a degree, as recovered"),
    "spike_recovery": ("1", "share of the coefficient that is recovered"),
    "spike_leakage": ("1", "root sum of squares of all other coefficients, over the input"),
    # Data
    "datum_period": ("s", "period"),
    "datum_quantity": ("", "delay or arrival_angle"),
    "datum_station": ("", "name of the station"),
    **{
        f"datum_{end}{name}": (units, f"{name} of the {own}")
        for name, (units, _) in PLACES.items()
        for end, own in (("event_", "source"), ("", "station"))
    },
    "datum_orbit": ("1", "1 for a minor arc, 2 for a major arc and so on; 0 for a whole circle"),
    "datum_observed": ("", "datum, in s or degrees"),
    "datum_predicted": ("", "the map's datum"),
    "datum_error": ("", "stated error"),
    "datum_used_error": ("", "error that the fit used"),
    "datum_weight": ("1", "1 for a datum that counts in full, and 0 for an outlier"),
}
