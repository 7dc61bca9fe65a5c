"""Walks whose first crossing is known apart from this library."""

import numpy as np

import pbhlib as pbh


def daniels_barrier(tau):
    return 0.5 - tau * np.log(0.25 + np.sqrt(1 / 16 + 0.5 * np.exp(-1 / tau)))


DANIELS = pbh.HaloWalk(pbh.PowerLaw(1, 1), threshold=daniels_barrier)
NARROW = pbh.PBHWalk(pbh.GaussianPeak(1, 2, 0.1))
BROAD = pbh.PBHWalk(pbh.GaussianPeak(1, 5, 1))

# The walk, τ, and P. The two peaks come from a diffusion equation, good to 1e-6.
CURVES = [
    (DANIELS, [1], [0.4797493549688767]),
    (
        NARROW,
        [1.9, 2, 2.1, 2.2, 4],
        [0.0104701315, 0.1408176345, 0.2489370682, 0.278796162, 0.281434218],
    ),
    (
        BROAD,
        [4, 5, 6, 7, 12],
        [0.0082685964, 0.1071325035, 0.1879490229, 0.2038633708, 0.204214744],
    ),
]

# The window, δc, the log-normal's amplitude and width, and P(∞), sampled to 0.3%.
SMOOTH = [
    ("gaussian", 0.2, 1, 1, 0.3450),
    ("gaussian", 0.2, 0.03, 1, 1.845e-9),
    ("gaussian", 0.2, 0.03, 2, 2.023e-16),
    ("gaussian", 0.2, 0.015, 0.3, 6.66e-9),
    ("top-hat", 0.45, 1, 1, 0.6795),
    ("top-hat", 0.45, 0.03, 1, 5.59e-5),
    ("top-hat", 0.45, 0.03, 2, 3.59e-8),
    ("top-hat", 0.45, 0.015, 0.3, 7.62e-5),
]
