"""First crossings of random walks, for halos and primordial black holes."""

from .checks import PBHWarning
from .crossing import Crossing
from .paths import noise_factor, sample_paths
from .simulate import simulate_crossing
from .solve import solve_crossing
from .spectra import BrokenPowerLaw, GaussianPeak, LogNormal, PowerLaw, Spectrum
from .tabulated import Tabulated
from .version import __version__
from .walks import HaloWalk, PBHWalk, Walk

__all__ = [
    "BrokenPowerLaw",
    "Crossing",
    "GaussianPeak",
    "HaloWalk",
    "LogNormal",
    "PBHWalk",
    "PBHWarning",
    "PowerLaw",
    "Spectrum",
    "Tabulated",
    "Walk",
    "__version__",
    "noise_factor",
    "sample_paths",
    "simulate_crossing",
    "solve_crossing",
]
