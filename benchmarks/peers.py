"""The work of each benchmark, as done without pbhlib."""

from functools import partial
from itertools import product

import numpy as np
import pyddm
from kramers.solvers import fokker_planck
from pbhstat.mass_function import MassFunction
from pbhstat.mass_variance import MassVariance
from pbhstat.power_spectrum import PowerSpectrum
from scipy.special import ndtr

from pbhlib.formulas import paper_peak_variance


def papers_method(k_peak, width, tau, n_paths=10_000):
    """Count P1 and P with a Cholesky factor of the steps, in plain NumPy."""
    clock = np.maximum.accumulate(np.maximum(paper_peak_variance(tau, k_peak, width), 0) * tau**4)
    covariance = np.minimum.outer(clock, clock) / np.outer(tau, tau) ** 2
    steps = np.diff(np.diff(covariance, axis=0, prepend=0), axis=1, prepend=0)
    factor = np.linalg.cholesky(steps + 1e-14 * np.eye(len(tau)))
    noise = np.random.default_rng(0).standard_normal((n_paths, len(tau))) @ factor.T
    above = np.cumsum(noise, axis=1) >= 0.45
    return above.mean(axis=0), np.logical_or.accumulate(above, axis=1).mean(axis=0)


def press_schechter(k, power):
    spectrum = PowerSpectrum("custom", k_values=k, P_k_values=power)
    variance = MassVariance("gaussian", spectrum, "press")
    return MassFunction(variance, "press", K=10, g_c=0.28).evaluate(k)


def daniels_barrier(tau):
    return 0.5 - tau * np.log(0.25 + np.sqrt(1 / 16 + 0.5 * np.exp(-1 / tau)))


def daniels_chance(tau):
    """Return the exact P: the barrier is where two images cancel the free density."""
    root, barrier = np.sqrt(tau), daniels_barrier(tau)
    return 1 - ndtr(barrier / root) + (ndtr((barrier - 1) / root) + ndtr((barrier - 2) / root)) / 2


def _drift(t):
    """Return the walk's drift as seen from the barrier, which both peers need to stand still."""
    t = max(t, 1e-3)
    root = np.sqrt(1 / 16 + 0.5 * np.exp(-1 / t))
    return np.log(0.25 + root) + np.exp(-1 / t) / (4 * t * root * (0.25 + root))


def _kramers(cells, steps, richardson):
    solution = fokker_planck.solve(
        lambda x, t: np.full_like(x, _drift(t)),
        0.5,
        (-4, 0),
        left="reflecting",
        right="absorbing",
        t_end=1,
        x0=-0.5,
        n_cells=cells,
        dt=1 / steps,
        dt_min=0.1 / steps,
        growth=1.5,
        time_dependent=True,
        richardson=richardson,
    )
    return solution.t, 1 - solution.survival


def _pyddm(dx, dt, method):
    model = pyddm.gddm(
        drift=_drift, bound=2, starting_position=0.75, mixture_coef=0, dx=dx, dt=dt, T_dur=1
    )
    return model.t_domain(), getattr(model, method)().cdf("correct")


# The settings among which the fastest that is accurate enough is picked.
SETTINGS = {
    "kramers": [
        partial(_kramers, *setting)
        for setting in product(104 * 2 ** np.arange(7), 10 * 2 ** np.arange(7), [False, True])
    ],
    "PyDDM": [
        *(
            partial(_pyddm, dx, dt, "solve")
            for dx, dt in product([0.02, 0.01, 0.005, 0.002], [1e-3, 2e-4, 1e-4, 2e-5])
        ),
        *(
            partial(_pyddm, dx, dt, "solve_numerical_cn")
            for dx, dt in product([0.02, 0.005], [1e-3, 2e-4])
        ),
    ],
}
