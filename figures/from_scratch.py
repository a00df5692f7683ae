"""The paper's five figures from their CSVs, with pandas and Matplotlib alone: python figures/from_scratch.py [OUT]"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

FIGURES = {  # x, y, and the column that tells the lines apart
    "objective_vs_lambda": ("lam", "objective", "num_tasks"),
    "weight_vs_lambda": ("lam", "weight", "num_tasks"),
    "energy_vs_lambda": ("lam", "energy_j", "num_tasks"),
    "convergence": ("generation", "objective", "solver"),
    "objective_vs_tasks": ("num_tasks", "objective", "solver"),
}
LABELS = {"lam": "λ", "energy_j": "Energy (J)", "num_tasks": "Tasks"}

plt.rcParams.update({"pdf.fonttype": 42, "ps.fonttype": 42})  # should you save PDF or EPS: publishers refuse Type 3

out = Path(sys.argv[1] if len(sys.argv) > 1 else "results/from_scratch")
out.mkdir(parents=True, exist_ok=True)
for name, (x, y, line) in FIGURES.items():
    figure, ax = plt.subplots(figsize=(4, 3), layout="constrained")
    table = pd.read_csv(Path(__file__).with_name(f"{name}.csv"))
    for (label, rows), dashes in zip(table.groupby(line), ("-", "--", ":"), strict=False):
        ax.plot(rows[x], rows[y], dashes, label=label)
        ax.fill_between(rows[x], rows[f"{y}_low"], rows[f"{y}_high"], alpha=0.2)
    ax.set(xlabel=LABELS.get(x, x.capitalize()), ylabel=LABELS.get(y, y.capitalize()))
    figure.legend(title=LABELS.get(line, line.capitalize()), loc="outside upper center", ncols=3)
    figure.savefig(out / f"{name}.png", dpi=300)
print(f"Wrote the figures to {out}")
