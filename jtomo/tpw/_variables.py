"""The units and meaning of every variable of a study's results. One that ends in `_std` is its error."""

import xarray as xr

_MAP = {
    "phase_velocity": ("km s-1", "phase velocity, averaged over azimuth"),
    "resolution": ("1", "diagonal of the resolution matrix of the nodes' velocities"),
    "anisotropy_cos": ("km s-1", "cos 2 psi term of phase velocity"),
    "anisotropy_sin": ("km s-1", "sin 2 psi term of phase velocity"),
    "anisotropy": ("percent", "peak-to-peak azimuthal anisotropy"),
    "fast_azimuth": ("degree", "fast direction, clockwise from north"),
    "latitude": ("degrees_north", "latitude"),
    "longitude": ("degrees_east", "longitude"),
}
_TEST = {
    "input": ("percent", "anomaly that the records were made with"),
    "recovered": ("percent", "anomaly that was recovered"),
    "correlation": ("1", "correlation of the two anomalies where resolved"),
    "slope": ("1", "share of the anomaly's amplitude that was recovered where resolved"),
}
VARIABLES = {
    **_MAP,
    **{f"node_{name}": (units, f"{meaning}, at the node") for name, (units, meaning) in _MAP.items()},
    "resolved": (None, "whether the error is near that under the array, and below the prior's"),
    "period": ("s", "period"),
    # One value a period
    "mean_velocity": ("km s-1", "mean phase velocity where resolved"),
    "uniform_velocity": ("km s-1", "phase velocity of the best uniform model"),
    "mean_anisotropy": ("percent", "peak-to-peak anisotropy of the mean 2 psi terms where resolved"),
    "mean_fast_azimuth": ("degree", "fast direction of the mean 2 psi terms, at the centre of the array"),
    "attenuation": ("km-1", "amplitude attenuation coefficient"),
    "rms_misfit": ("1", "unweighted rms misfit of real and imaginary parts, in rms amplitudes of each event"),
    "median_phase_misfit": ("s", "median over events of the rms misfit in phase"),
    "median_amplitude_ratio": ("1", "median over events of the weaker wave's amplitude over the stronger's"),
    "rank": ("1", "trace of the resolution matrix"),
    "velocity_rank": ("1", "part of the rank in velocity and anisotropy"),
    "converged": (None, "whether the last pass converged"),
    "records": ("1", "number of records used"),
    "events": ("1", "number of events used"),
    "sub_arrays": ("1", "number of groups of records with waves of their own"),
    "stations": ("1", "number of stations used"),
    "nodes": ("1", "number of nodes"),
    "node_spacing": ("km", "distance between inner nodes"),
    "smoothing_length": ("km", "distance at which the interpolating Gaussian falls to 1/e"),
    "damping": ("km s-1", "prior standard deviation of an inner node's velocity"),
    "window_length": ("s", "median length of the windows whose spectra the kernels are averaged over"),
    # Stations
    "station": (None, "station name"),
    "station_latitude": ("degrees_north", "station latitude"),
    "station_longitude": ("degrees_east", "station longitude"),
    "station_records": ("1", "number of the station's records"),
    "station_rms_misfit": ("1", "rms misfit of the station's records"),
    "station_instrument": (None, "type of instrument"),
    "station_flags": (None, "faults found in the station's records"),
    "site_response": ("1", "amplification at the station"),
    "site_delay": ("s", "delay at the station"),
    "gain": ("1", "amplification at the station, averaged over the periods; negative if it is reversed"),
    # Events
    "event": (None, "event name"),
    "sub_array": ("1", "number of the event's sub-array"),
    "wave": ("1", "plane wave, the stronger first"),
    "event_latitude": ("degrees_north", "epicentre latitude"),
    "event_longitude": ("degrees_east", "epicentre longitude"),
    "event_reference_latitude": ("degrees_north", "latitude of the sub-array's reference station"),
    "event_reference_longitude": ("degrees_east", "longitude of the sub-array's reference station"),
    "event_back_azimuth": ("degree", "back azimuth of the great circle at the reference station"),
    "event_stations": ("1", "number of stations in the sub-array"),
    "event_rms_misfit": ("1", "rms misfit of the sub-array's records"),
    "event_phase_misfit": ("s", "rms misfit in phase of the sub-array's records"),
    "event_error": ("1", "standard deviation given to the sub-array's data in the last pass"),
    "wave_amplitude": ("1", "amplitude at the reference station, in rms amplitudes of the sub-array"),
    "wave_phase_delay": ("s", "delay at the reference station, modulo the period"),
    "wave_deviation": ("degree", "direction of the wave, clockwise from the great circle"),
    # Records
    "record": ("1", "number of the pair of event and station"),
    "record_event": (None, "event of the record"),
    "record_station": (None, "station of the record"),
    "record_sub_array": ("1", "sub-array of the record"),
    "observed_amplitude": ("1", "observed amplitude less spreading, in rms amplitudes of the sub-array"),
    "predicted_amplitude": ("1", "predicted amplitude, in the same unit"),
    "observed_phase": ("s", "observed delay behind a uniform wave along the great circle"),
    "predicted_phase": ("s", "predicted delay behind the same wave"),
    "residual_real": ("1", "observed less predicted real part"),
    "residual_imaginary": ("1", "observed less predicted imaginary part"),
    # Nodes
    "node": ("1", "number of the node"),
    "node_rim": ("1", "1 for a node of the loosely damped rim"),
    "node_region": (None, "region that holds the node"),
    "node_ridge_distance": ("km", "distance of the node from the ridge, positive on its right"),
    # Appraisals
    "trial": ("1", "number of the cross-validation's setting"),
    "trial_smoothing_length": ("km", "smoothing length that was tried"),
    "trial_damping": ("km s-1", "damping that was tried"),
    "trial_held_out_misfit": ("1", "weighted rms misfit of the earthquakes left out; its error is against the best"),
    "trial_training_misfit": ("1", "weighted rms misfit of the earthquakes that were fitted"),
    "trial_map_rms": ("km s-1", "rms variation of phase velocity under the stations"),
    "bootstrap_ratio": ("1", "median under the stations of the bootstrap's error over the formal error"),
    "distance": ("km", "distance behind the station nearest the earthquake"),
    "residual_amplitude": ("1", "mean observed less predicted amplitude"),
    "elastic_residual_amplitude": ("1", "mean observed less predicted amplitude, in a fit with no attenuation"),
    "anomaly_size": ("km", "side of a square or width of a spike in the resolution tests"),
    **{
        f"{test}_{name}": (units, f"{test} test: {meaning}")
        for test in ("checkerboard", "spike")
        for name, (units, meaning) in _TEST.items()
    },
    # Iterations
    "iteration": ("1", "number of the iteration"),
    "iteration_pass": ("1", "0 for the uniform velocity, 1 for the map, 2 for the reweighted map"),
    "iteration_objective": ("1", "chi-squared plus the priors' penalties"),
    "iteration_rms_misfit": ("1", "rms misfit after the iteration"),
}


def label(results: xr.Dataset) -> xr.Dataset:
    """Give every variable its CF attributes."""
    for key, variable in results.variables.items():
        name = str(key)
        stem, error = name.removesuffix("_std"), "bootstrap" if name.endswith("_bootstrap_std") else "standard"
        units, meaning = VARIABLES[stem.removesuffix("_bootstrap")]
        variable.attrs["long_name"] = meaning if stem == name else f"{error} error of {meaning}"
        if units:
            variable.attrs["units"] = units
        if {"latitude", "longitude"} <= set(variable.dims) and variable.dtype.kind == "f" and variable.notnull().any():
            variable.attrs["actual_range"] = [float(variable.min()), float(variable.max())]
    for name, axis in (("latitude", "Y"), ("longitude", "X")):
        values = results[name].values
        # GMT takes the grid's registration from actual_range.
        results[name].attrs.update(standard_name=name, axis=axis, actual_range=[values[0], values[-1]])
    return results
