"""First crossings of random walks, for halos and primordial black holes."""

from .abundance import Estimate, MassFunction, mass_function
from .bounds import Bound, read_bound
from .checks import PBHWarning
from .crossing import Crossing
from .inverse import amplitude_factor
from .mass_plot import plot_mass_function
from .output import write_table
from .paths import noise_factor, sample_paths
from .reading import read_spectrum
from .simulate import simulate_crossing
from .solve import solve_crossing
from .spectra import BrokenPowerLaw, GaussianPeak, LogNormal, PowerLaw, Spectrum
from .tabulated import Tabulated
from .version import __version__
from .walks import HaloWalk, PBHWalk, Walk

__all__ = [
    "Bound",
    "BrokenPowerLaw",
    "Crossing",
    "Estimate",
    "GaussianPeak",
    "HaloWalk",
    "LogNormal",
    "MassFunction",
    "PBHWalk",
    "PBHWarning",
    "PowerLaw",
    "Spectrum",
    "Tabulated",
    "Walk",
    "__version__",
    "amplitude_factor",
    "mass_function",
    "noise_factor",
    "plot_mass_function",
    "read_bound",
    "read_spectrum",
    "sample_paths",
    "simulate_crossing",
    "solve_crossing",
    "write_table",
]
