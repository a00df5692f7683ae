"""Redraw the picture of the panel. It needs the extra `test` and Chromium: python figures/panel.py [OUT.png]"""

import sys
import tempfile
from pathlib import Path

from pipeline.panel.headless import control, running_notebook, type_into_slider, wait_for_code

out = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).with_suffix(".png")

with (
    tempfile.TemporaryDirectory() as folder,
    running_notebook(Path(folder), 'import eosn\n\neosn.interact("heavy")', width=1500) as tab,
):
    wait_for_code(tab, "edo")
    for solver in ("EDO", "Search"):  # each leaves a curve of weight against energy
        control(tab, "Solver").locator("select").select_option(solver)
        for lam in (0.1, 0.3, 0.7, 0.9, 0.5):
            type_into_slider(tab, "λ", lam)
            wait_for_code(tab, f'"{solver.lower()}", lam={lam}')
    tab.evaluate("document.activeElement.blur()")
    tab.wait_for_timeout(500)  # for the last pictures to load
    tab.locator(".eosn-panel").screenshot(path=out)
print(f"Wrote {out}")
