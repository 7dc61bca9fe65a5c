# ---
# jupyter:
#   jupytext:
#     formats: ipynb,py:percent
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Your own spectrum
#
# You have a curvature spectrum in a file. How many black holes does it make, of which masses, and
# how wrong was the usual estimate? Three calls answer that. The abundance turns out to hang on the
# window and the threshold by many orders of magnitude. The amplitude that you need moves far less.

# %% mystnb={"code_prompt_show": "Show the imports"} tags=["hide-input"]
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import pbhlib as pbh
from pbhlib import plots
from pbhlib.formulas import starobinsky_power

plots.use_style()

# %% [markdown]
# ## A file to start from
#
# We make one from Starobinsky's model, in which the inflaton rolls down two straight slopes. At the
# kink it is too fast for the gentler one, and while it brakes the curvature perturbation grows.
# The spectrum climbs from its observed value to a new plateau, and overshoots on the way.
# {cite:t}`pi2022` find the peak at about $\pi$ times the kink's wavenumber and 2.61 times the
# plateau's height, which checks our formula. The project ships this table as
# `examples/starobinsky.txt`.

# %%
k, k_kink, slope_ratio = np.geomspace(1e9, 1e14, 1000), 1e12, 3e-4
power = starobinsky_power(k, k_kink, slope_ratio)

one_row = np.log(k[1] / k[0])
assert abs(np.log(k[power.argmax()] / (np.pi * k_kink))) < one_row
assert abs(power.max() / (2.1e-9 / slope_ratio**2) - 2.61) < 0.01

folder = tempfile.TemporaryDirectory()
example = Path(folder.name) / "starobinsky.txt"
np.savetxt(example, np.c_[k, power], header="k [1/Mpc]  P_zeta")

# %% [markdown]
# ## From the file to the mass function

# %%
path = example  # or your own file
# "gaussian" and "top-hat" work too, with a threshold to match.
window, threshold = "sharp-k", 0.45

spectrum = pbh.read_spectrum(path)
walk = pbh.PBHWalk(spectrum, window=window, threshold=threshold)
result = pbh.mass_function(walk)

print(
    f"f_PBH = {result.f_pbh:.2e}, peak at {result.peak_mass:.1e} solar masses"
)

area = np.trapezoid(result.f, np.log(result.mass))
assert abs(area / result.f_pbh - 1) < 1e-3

# %% mystnb={"code_prompt_show": "Show the plotting code", "figure": {"caption": "The example spectrum. Only the top of its first peak makes black holes.", "name": "fig-starobinsky"}, "image": {"alt": "The curvature power against wavenumber on logarithmic axes. It starts flat, dips, climbs seven decades to a peak, and oscillates about a plateau."}} tags=["hide-input"]
fig, ax = plt.subplots(figsize=(6, 3))
ax.loglog(spectrum.k, spectrum.power)
ax.set(xlabel="$k$ [1/Mpc]", ylabel=r"$\mathcal{P}_\zeta$")
plt.show()

# %% [markdown]
# The command `pbhlib mass-function FILE` does the same from a shell. {doc}`../reference/command`
# has its options, and the forms of file that it reads.
#
# ## First, the window
#
# Before you quote that number, see what the other windows make of the same file and threshold.
# A result that should not be trusted comes with a warning. From here on we read those from
# `doubts` instead.

# %%
warnings.simplefilter("ignore", pbh.PBHWarning)

for name in ("sharp-k", "gaussian", "top-hat"):
    other = pbh.mass_function(
        pbh.PBHWalk(spectrum, window=name, threshold=0.45)
    )
    causes = [doubt.split(":")[0] for doubt in other.doubts]
    print(f"{name:9} f_PBH = {other.f_pbh:.0e}", *causes, sep="\n    ")

# %% [markdown]
# The threshold belongs to the window, and 0.45 is the paper's value for the sharp-k one. So this
# table does not say that one window is right. It says that an abundance means nothing without its
# window and threshold. {doc}`windows` takes this up.
#
# ## The usual estimates, and the bounds
#
# The result carries the estimates that are in common use, each with its formula.

# %%
for estimate in result.estimates.values():
    print(f"{estimate.formula:26} f_PBH = {estimate.f_pbh:+.1e}")
print(f"{'first crossing':26} f_PBH = {result.f_pbh:+.1e}")

assert result.estimates["derivative"].f.min() < 0

# %% [markdown]
# The third is negative even in total. The worth of a crossing grows as $\tau$, so an integration by
# parts turns it into minus the first.
#
# Observers quote the largest fraction $f_\text{max}(M)$ allowed if all black holes had one mass.
# When each black hole adds to the signal on its own, a spread of masses is allowed if
#
# $$
# \int \frac{f(M)}{f_\text{max}(M)}\, d\ln M \le 1 .
# $$ (eq-bound)
#
# {cite:t}`carr2017` discuss bounds on extended mass functions. The curve below is **made up**. For
# real ones, get a copy of the public [PBHbounds](https://github.com/bradkav/PBHbounds) collection,
# and call `pbh.read_bound("PBHbounds/bounds/HSC.txt")`.

# %%
masses = np.geomspace(1e-14, 1e-10, 30)
made_up = pbh.Bound("made up", masses, 0.01 * np.cosh(np.log(masses / 1e-12)))

load = made_up.load(result)
print(
    f"∫ f / f_max d ln M = {load:.2g}:", "allowed" if load <= 1 else "excluded"
)

# %% mystnb={"code_prompt_show": "Show the plotting code", "figure": {"caption": "The mass function from the first crossing, the three usual estimates, and a made-up bound. On the light side of the peak the derivative formula is negative, and its size is drawn.", "name": "fig-mass-function"}, "image": {"alt": "The mass function on logarithmic axes, a narrow hump. The two beta estimates are similar humps some fifty to a hundred times lower. A shaded made-up bound lies above them."}} tags=["hide-input"]
pbh.plot_mass_function(
    result, bounds=[made_up], figure=plt.figure(figsize=(7, 4.6))
)
plt.show()

# %% [markdown]
# `pbh.plot_mass_function(result, "f.png")` saves this figure, and `pbh.write_table(result, "f.csv")`
# saves the numbers with all that is needed to redo them.
#
# ## The amplitude for all of the dark matter
#
# `amplitude_factor` solves the inverse problem. We ask it for $f_\text{PBH} = 1$ while we vary the
# two least certain inputs, $\delta_c$ and $\gamma$.

# %%
rows = []
for scale, gamma in [(1, 0.2), (0.9, 0.2), (1.1, 0.2), (1, 0.1), (1, 1)]:
    varied = pbh.PBHWalk(spectrum, window=window, threshold=scale * threshold)
    f_pbh = pbh.mass_function(varied, gamma=gamma).f_pbh
    factor = pbh.amplitude_factor(varied, gamma=gamma)
    rows.append([scale * threshold, gamma, f_pbh, factor])

print("   δc     γ    f_PBH    amplitude for f_PBH = 1")
for row in rows:
    print("{:6.3f}  {:4.1f}   {:.0e}    × {:.2f}".format(*row))
_, _, f_pbh, needed = np.transpose(rows)

tuned = pbh.PBHWalk(needed[0] * spectrum, window=window, threshold=threshold)
assert abs(pbh.mass_function(tuned).f_pbh - 1) < 1e-3
# Only ν matters, so the amplitude goes as δc².
np.testing.assert_allclose(needed[1:3] / needed[0], [0.9**2, 1.1**2], rtol=1e-3)

# %% [markdown]
# Across this table $f_\text{PBH}$ moves by {eval}`f"{np.ptp(np.log10(f_pbh)):.0f}"` orders of
# magnitude, and the amplitude by a factor of {eval}`f"{needed.max() / needed.min():.1f}"`. Quote
# the amplitude where you can.
#
# ## A scan
#
# Walks and results can be pickled, so any executor can share out a scan. Here we vary where the
# kink is, and how much the slope drops.

# %%
kinks, ratios = np.geomspace(1e5, 1e14, 10), np.linspace(2e-4, 3.6e-4, 9)
x = np.geomspace(0.01, 100, 600)
walks = [
    pbh.PBHWalk(
        pbh.Tabulated(kink * x, starobinsky_power(kink * x, kink, ratio))
    )
    for ratio in ratios
    for kink in kinks
]

quiet = {
    "initializer": warnings.simplefilter,
    "initargs": ("ignore", pbh.PBHWarning),
}
with ProcessPoolExecutor(2, get_context("spawn"), **quiet) as executor:
    scan = list(executor.map(pbh.mass_function, walks))
log_f = np.log10([each.f_pbh for each in scan]).reshape(len(ratios), len(kinks))

# Moving the kink leaves P alone, and a crossing's worth grows in proportion to k.
np.testing.assert_allclose(np.diff(log_f, axis=1), 1, atol=1e-3)

# %% mystnb={"code_prompt_show": "Show the plotting code", "figure": {"caption": "The abundance over the model's two parameters, for the sharp-k window. The thick line is all of the dark matter. Nine decades in the kink's position are worth less than a factor of two in the slope.", "name": "fig-scan"}, "image": {"alt": "Contours of log f PBH over the kink's wavenumber and the slope ratio. They are gently sloping lines, with the abundance rising toward large wavenumbers and small ratios."}} tags=["hide-input"]
fig, ax = plt.subplots(figsize=(6, 3.4), subplot_kw={"xscale": "log"})
levels = np.arange(-16, 5, 4)
lines = ax.contour(
    kinks,
    1e4 * ratios,
    log_f,
    levels,
    colors="k",
    linewidths=0.7 + 2 * (levels == 0),
)
ax.clabel(lines, fmt="$10^{%d}$")
ax.set(xlabel="$k$ of the kink [1/Mpc]", ylabel=r"slope ratio $\times\,10^4$")
ax.set_title(r"$f_\mathrm{PBH}$")
plt.show()

# %% [markdown]
# To move the scan to a Dask cluster, install the extra with `pip install ".[dask]"` in the clone,
# here and on the workers, and swap the executor:
#
# ```python
# from dask.distributed import Client
#
# with Client() as client:  # or Client(address_of_your_scheduler)
#     scan = list(client.get_executor().map(pbh.mass_function, walks))
# ```
#
# ## What is left out
#
# The first crossing is exact for the model, but the model is the simplest one. It leaves out:
#
# - **Critical collapse.** The mass really depends on how far $\delta$ exceeds $\delta_c$, which gives
#   even a needle a tail of light black holes.
# - **The non-linear relation** between $\delta$ and $\zeta$.
# - **Non-Gaussianity** of $\zeta$. Black holes come from the far tail, where it counts most.
# - **The QCD transition**, which lowers the threshold and changes $g_*$ near a solar mass.
# - **Accretion and evaporation.** The masses are those at formation.
#
# You saw above what a tenth of $\delta_c$ is worth. Any of these that shifts the threshold, or the
# tail, by that much will outweigh the factor that this book corrects.
#
# ## Exercise
#
# Keep only every twentieth row of the file. What happens to $f_\text{PBH}$, and are you told?

# %% mystnb={"code_prompt_show": "Show the solution"} tags=["hide-cell"]
coarse = pbh.mass_function(pbh.PBHWalk(pbh.Tabulated(k[::20], power[::20])))
full = pbh.mass_function(pbh.PBHWalk(pbh.Tabulated(k, power)))

assert any("too coarse" in doubt for doubt in coarse.doubts)
print(
    f"f_PBH changes by a factor of {coarse.f_pbh / full.f_pbh:.2f}",
    *coarse.doubts,
    sep="\n",
)
folder.cleanup()
