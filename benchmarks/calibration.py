"""Whether jtomo's errors are as large as they claim, on synthetic records.

python -m benchmarks.calibration
"""

import warnings

import numpy as np

from tests import calibration

RUNS = 100


def main() -> None:
    warnings.simplefilter("ignore")
    misses = list(calibration.coverage(RUNS))
    shares = [np.mean(np.abs(miss) < 1) for miss in misses if len(miss)]
    print(
        f"{RUNS} maps from the prior: one error holds the truth at {np.mean(np.abs(np.concatenate(misses)) < 1):.1%} "
        f"(± {np.std(shares) / np.sqrt(len(shares)):.1%}) of the resolved points, and two errors at "
        f"{np.mean(np.abs(np.concatenate(misses)) < 2):.1%}"
    )
    print("| planted | anomalies (%) | mean miss, in errors | rms miss | within one error |")
    for contrast in (1 / 3, 1):
        runs = [calibration.planted(seed, contrast) for seed in range(20)]
        for name in runs[0]:
            miss = np.ravel([run[name] for run in runs])
            rms, within = np.sqrt(np.mean(miss**2)), np.mean(np.abs(miss) < 1)
            print(f"| {name} | {3 * contrast:g} | {miss.mean():+.2f} | {rms:.2f} | {within:.0%} |", flush=True)


if __name__ == "__main__":
    main()
