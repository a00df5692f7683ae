"""Pictures. Each function takes our data and an optional Matplotlib `ax`, and returns the axes that it drew on."""

from pipeline.plots.figures import (
    against_optimum,
    convergence,
    energy_vs_lambda,
    objective_vs_lambda,
    objective_vs_tasks,
    weight_energy_front,
    weight_vs_lambda,
)
from pipeline.plots.graph import conflict_graph
from pipeline.plots.levels import battery_and_storage
from pipeline.plots.link import energy_vs_duration, pass_profile
from pipeline.plots.means import lines
from pipeline.plots.schedules import gantt, timeline
from pipeline.plots.sky import sky_plot
from pipeline.plots.world import ground_tracks

__all__ = [
    "against_optimum",
    "battery_and_storage",
    "conflict_graph",
    "convergence",
    "energy_vs_duration",
    "energy_vs_lambda",
    "gantt",
    "ground_tracks",
    "lines",
    "objective_vs_lambda",
    "objective_vs_tasks",
    "pass_profile",
    "sky_plot",
    "timeline",
    "weight_energy_front",
    "weight_vs_lambda",
]
