"""The units and meaning of every variable of a body-wave study."""

from jtomo.core.labels import PLACES, Meanings

_BY_WAVE = {
    "dlnv{}": ("1", "logarithm of the {} velocity over the reference's"),
    "dlnv{}_noise": ("1", "part of the error of the {} velocity that the errors of the delays cause"),
    "resolution_{}": ("1", "share of the prior's variance of the {} velocity that the delays remove"),
    "rays_{}": ("1", "{} rays around a node"),
    "checkerboard_{}": ("1", "checkerboard as recovered in {}, over its amplitude"),
    "checkerboard_{}_correlation": ("1", "correlation of that with the input, where {} rays cover it"),
    "station_delay_{}": ("s", "mean relative {} delay, corrected for elevation"),
    "station_term_{}": ("s", "{} delay that is put down to the station"),
    "variance_reduction_{}": ("1", "share of the variance of the {} delays that is explained, after event means"),
    "held_out_variance_reduction_{}": ("1", "the same for {} delays of events that the model was not fitted to"),
}
VARIABLES: Meanings = {
    **{prefix + name: meaning for name, meaning in PLACES.items() for prefix in ("", "station_", "split_")},
    **{f"{prefix}distance": ("km", "distance along the section") for prefix in ("", "station_", "split_")},
    **{
        name.format(wave.lower()): (units, text.format(wave))
        for name, (units, text) in _BY_WAVE.items()
        for wave in "PS"
    },
    "depth": ("km", "depth below sea level"),
    "resolved": ("1", "whether enough rays cover a node"),
    "node_spacing": ("km", "distance between the nodes"),
    "p_anomaly": ("percent", "spread of Vp at anomaly_depth"),
    "s_anomaly": ("percent", "spread of Vs at anomaly_depth"),
    "anomaly_depth": ("km", "depth from 50 to 250 km where Vs varies most"),
    # The fit
    "variance_reduction": ("1", "share of the variance of all delays that is explained, after event means"),
    "held_out_variance_reduction": ("1", "the same for events that the model was not fitted to"),
    "chi2": ("1", "mean squared residual of all delays, in their stated errors"),
    "weighted_chi2": ("1", "mean squared residual, with the errors and weights that were used"),
    "rank": ("1", "trace of the resolution matrix"),
    "rays": ("1", "number of delays"),
    "rejected": ("1", "number of delays rejected as outliers"),
    "events": ("1", "number of events"),
    "converged": ("1", "whether the iteration converged"),
    "station": ("", "name of a station"),
    "station_records": ("1", "number of delays at a station"),
    "datum_event": ("", "name of the event"),
    "datum_station": ("", "name of the station"),
    "datum_phase": ("", "name of the phase"),
    "datum_wave": ("", "P or S, as it arrives"),
    "datum_distance": ("degree", "epicentral distance"),
    "datum_back_azimuth": ("degree", "direction of the event from the station"),
    "datum_correction": ("s", "delay that the station's elevation causes"),
    "datum_observed": ("s", "delay, less the weighted mean of its event"),
    "datum_predicted": ("s", "the model's delay, with the correction"),
    "datum_error": ("s", "stated error"),
    "datum_used_error": ("s", "error that the fit used"),
    "datum_weight": ("1", "1 for a delay that counts in full, and 0 for an outlier"),
    # Regularisation and appraisal
    "damping": ("percent", "prior standard deviation of Vp"),
    "smoothing_length": ("km", "length of the prior"),
    "top_damping": ("1", "times by which the prior's variance is less in the top row"),
    "station_damping": ("1", "prior standard deviation of a station's term, over the rms delay"),
    "trial_setting": ("", "setting that was varied"),
    "trial_value": ("", "its value"),
    "trial_misfit": ("1", "mean squared residual of held-out events, in the errors used"),
    "checkerboard_input": ("1", "checkerboard, over its amplitude of 2% in Vp and 4.4% in Vs"),
    "anomaly_size": ("km", "width of a block of the checkerboard"),
    "squeezing_depth": ("km", "depth below which a trial model is held at zero"),
    "squeezing_chi2": ("1", "its mean squared residual, in the errors used"),
    # Anisotropy
    "anisotropy": ("percent", "peak-to-peak P anisotropy"),
    "domain": ("", "name of a domain of anisotropy"),
    "domain_strength": ("percent", "its peak-to-peak P anisotropy"),
    "domain_azimuth": ("degree", "azimuth of its fast axis"),
    "domain_dip": ("degree", "dip of that axis, downward toward the azimuth"),
    "split_observed": ("s", "splitting time"),
    "split_error": ("s", "its error"),
    "split_predicted": ("s", "the model's splitting along the fast direction, or along the section in a search"),
    "splitting_chi2": ("1", "mean squared residual of the splitting"),
    **{
        f"{prefix}_width": ("km", f"width of the bottom of {own}")
        for prefix, own in (("search", "a middle domain"), ("best", "the best"))
    },
    **{
        f"{prefix}_depth": ("km", f"depth of the bottom of {own}")
        for prefix, own in (("search", "a middle domain"), ("best", "the best"))
    },
    **{
        f"{prefix}_dip": ("degree", f"dip of the axis in {own}")
        for prefix, own in (("search", "a middle domain"), ("best", "the best"))
    },
    "search_chi2": ("1", "mean squared residual of the delays"),
    "search_splitting_chi2": ("1", "mean squared residual of the splitting, which was not fitted"),
    "search_strength": ("percent", "P anisotropy of the middle domain"),
    "search_acceptable": ("1", "whether it passes the F-test of the delays at 95%, and then that of the splitting"),
    "isotropic_chi2": ("1", "mean squared residual of the delays with no anisotropy"),
    "chi2_limit": ("1", "the F-test's limit for the delays"),
    "splitting_chi2_limit": ("1", "the F-test's limit for the splitting"),
    "fitted_dip": ("degree", "dip in the best domain, by gradient, with the splitting as data"),
}
