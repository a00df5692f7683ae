"""Redraw the picture of plan.html. It needs the extra `test` and Chromium: python figures/plan.py [OUT.png]"""

import sys
import tempfile
from pathlib import Path

import pipeline as eosn
from pipeline.page.headless import chromium, open_plan

out = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).with_suffix(".png")
result = eosn.solve(eosn.load_scenario("xband").problem(), "search", iterations=200_000)

with tempfile.TemporaryDirectory() as folder, chromium() as browser:
    page = Path(folder) / "plan.html"
    eosn.explore(result).save(page)
    tab = browser.new_page(viewport={"width": 1400, "height": 820})
    open_plan(tab, page)
    tab.screenshot(path=out)
print(f"Wrote {out}")
