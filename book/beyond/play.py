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
# # Play with a peak
#
# Move the two sliders, and watch for two things. On the right, $dP_1/d\tau$ always dips below zero,
# while $dP/d\tau$ never does. In the title, the factor $P/\max P_1$ leaves 2 as the peak grows wider
# or weaker. The peak is a log-normal at $k = 1$, and each curve comes from the exact solver.

# %% mystnb={"code_prompt_show": "Show the imports"} tags=["hide-input"]
import os
from importlib.util import find_spec
from itertools import product

import numpy as np

import pbhlib as pbh

# %% mystnb={"code_prompt_show": "Show how the curves are computed"} tags=["hide-input"]
widths = [0.001, 0.003, 0.01, 0.03, 0.1, 0.2, 0.5, 1]
amplitudes = [0.03, 0.05, 0.1, 0.2, 0.5, 1, 2]

curves, factors = {}, {}
for width, amplitude in product(widths, amplitudes):
    walk = pbh.PBHWalk(pbh.LogNormal(amplitude, k_peak=1, width=width))
    scan = np.exp(
        np.union1d(width * np.linspace(-4, 4, 121), np.linspace(-2, 3, 1001))
    )
    seen = scan[walk.p1(scan) > 1e-3 * walk.p1(scan).max()]
    tau = np.union1d(
        np.geomspace(seen[0], seen[-1], 80),
        seen[seen < np.exp(4 * width)][:150],
    )

    run = pbh.solve_crossing(walk, tau)
    rate_1 = (walk.p1(tau * (1 + 1e-7)) - run.p1) / (1e-7 * tau)
    assert rate_1.min() < 0
    curves[width, amplitude] = (
        tau,
        [run.total, run.p1, run.p2, run.rate, rate_1],
    )
    factors[width, amplitude] = run.total[-1] / run.p1.max()

# %% tags=["hide-input", "nbval-ignore-output"] mystnb={"code_prompt_show": "Show the plotting code"}
# A Plotly slider knows only itself, so this script picks the frame from both.
FOLLOW_SLIDERS = """
const plot = document.getElementById("{plot_id}");
plot.on("plotly_sliderchange", () => {
  const name = plot.layout.sliders.map(slider => slider.active).join();
  const frame = FRAMES[name];
  Plotly.update(plot, {x: frame.y.map(() => frame.x), y: frame.y}, {"title.text": frame.title});
});
"""


def frame(width, amplitude):
    tau, values = curves[width, amplitude]
    return {
        "x": tau.round(6).tolist(),
        "y": [[float(f"{value:.4g}") for value in curve] for curve in values],
        "title": f"P / max P₁ = {factors[width, amplitude]:.2f}",
    }


def slider(label, values, active, y):
    steps = [{"label": f"{value:g}", "method": "skip"} for value in values]
    return {
        "active": active,
        "steps": steps,
        "y": y,
        "currentvalue": {"prefix": f"{label} "},
    }


if find_spec("plotly") and find_spec("IPython"):
    import json

    from IPython.display import HTML, display
    from plotly.subplots import make_subplots

    frames = {
        f"{i},{j}": frame(width, amplitude)
        for (i, width), (j, amplitude) in product(
            enumerate(widths), enumerate(amplitudes)
        )
    }
    i, j = len(widths) // 2, len(amplitudes) - 1
    start, figure = (
        frames[f"{i},{j}"],
        make_subplots(1, 2, horizontal_spacing=0.14),
    )
    for y, name, colour, dash, column in zip(
        start["y"],
        ["P", "P₁", "P₂", "dP/dτ", "dP₁/dτ"],
        ["black", "#0072b2", "#d55e00", "black", "#0072b2"],
        ["solid", "dash", "dashdot", "solid", "dash"],
        [1, 1, 1, 2, 2],
        strict=True,
    ):
        line = {"color": colour, "dash": dash}
        figure.add_scatter(
            x=start["x"], y=y, name=name, line=line, row=1, col=column
        )
    figure.update_xaxes(title="τ")
    figure.update_yaxes(exponentformat="power", zerolinecolor="grey")
    figure.update_layout(
        template="plotly_white",
        title={"text": start["title"], "y": 0.97},
        height=640,
        margin={"l": 50, "r": 20, "t": 90},
        legend={"orientation": "h", "y": 1.02, "yanchor": "bottom"},
        yaxis_title="chance",
        yaxis2_title="chance per unit τ",
        sliders=[
            slider("width", widths, i, -0.2),
            slider("amplitude", amplitudes, j, -0.5),
        ],
    )
    html = figure.to_html(
        full_html=False,
        include_plotlyjs="PLOTLY_SCRIPT_IS_LOADED" not in os.environ,
        div_id="peak-plot",
        post_script=FOLLOW_SLIDERS.replace("FRAMES", json.dumps(frames)),
        config={"displayModeBar": False, "responsive": True},
    )
    label = "Curves of P, P1, P2 and their rates, with sliders for width and amplitude"
    display(HTML(f'<div role="group" aria-label="{label}">{html}</div>'))
else:
    print("the sliders need a notebook, and `pip install plotly`")

# %% [markdown]
# The axes rescale as you go, so keep an eye on the numbers: the chance spans dozens of decades.
#
# ## Exercise
#
# Which setting brings the factor closest to 2, and which takes it furthest? Guess first.

# %% mystnb={"code_prompt_show": "Show the solution"} tags=["hide-cell"]
closest, furthest = min(factors, key=factors.get), max(factors, key=factors.get)

# The barrier moves least, in units of σ, across a narrow and strong peak.
assert closest == (min(widths), max(amplitudes))
assert furthest == (max(widths), min(amplitudes))
for width, amplitude in (closest, furthest):
    print(
        f"width {width:g}, amplitude {amplitude:g}: {factors[width, amplitude]:.2f}"
    )
