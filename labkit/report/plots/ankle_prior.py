"""How the data and the prior make the anatomical model's answer."""

import numpy as np
from matplotlib.figure import Figure

from labkit.analyses.ankle.result import AnkleResult
from labkit.methods.ankle.uncertainty import full_prior
from labkit.report.plots.q_map import ellipse
from labkit.report.plots.style import BLUE, GREY, VERMILION, new_figure, tidy


def ankle_prior(result: AnkleResult) -> Figure | None:
    """For each axis, the 95% regions of its two angles: by the data alone, by typical anatomy, and by both."""
    fit, alone = result.fit, result.fit.data_only
    if not fit.prior_share or alone is None:
        return None
    prior, figure = full_prior(result.settings["prior"]), new_figure(8.6, 3.6)
    for axes, joint in zip(figure.subplots(1, 2), ("subtalar", "talocrural"), strict=True):
        names = f"{joint}_deviation", f"{joint}_inclination"
        means, sds = np.array([prior[name] for name in names], dtype=float).T
        sources = {
            "The data alone": ([alone.model.parameters[name] for name in names], alone.errors.of(*names), BLUE),
            "Typical anatomy (the prior)": (means.tolist(), np.diag(sds**2), GREY),
            "The answer": ([fit.model.parameters[name] for name in names], fit.errors.of(*names), VERMILION),
        }
        for title, (centre, covariance, colour) in sources.items():
            axes.fill(*np.clip(ellipse(np.array(centre), covariance), -90, 90).T, color=colour, alpha=0.18, linewidth=0)
            axes.plot(*centre, "o", color=colour, label=title)
        tidy(axes, "Deviation (°)", "Inclination (°)", f"{joint.capitalize()} axis, with 95% regions")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False, fontsize=9)
    return figure
