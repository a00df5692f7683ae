"""Redraw every figure from its CSV. Edit `restyle`, then: python figures/redraw.py [OUT]"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.axes import Axes

import eosn

plt.rcParams.update({"font.size": 9, "pdf.fonttype": 42, "ps.fonttype": 42})  # 42: publishers refuse Type 3 fonts


def restyle(ax: Axes) -> None:
    ax.grid(color="0.9")  # your changes go here


out = Path(sys.argv[1] if len(sys.argv) > 1 else "results/redrawn")
out.mkdir(parents=True, exist_ok=True)
for path in sorted(Path(__file__).parent.glob("*.csv")):
    getattr(eosn.plots, path.stem)(pd.read_csv(path))
    for ax in plt.gcf().axes:
        restyle(ax)
    for suffix in ("png", "pdf"):
        plt.savefig(out / f"{path.stem}.{suffix}", dpi=300)
    plt.close()
print(f"Wrote the figures to {out}")
