"""Redraw the picture of plan.html. It needs the extra `test` and Chromium: python figures/plan.py [OUT.png]"""

import sys
import tempfile
from pathlib import Path

import pipeline as eosn
from pipeline.page.headless import open_plan, running_browser

out = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).with_suffix(".png")
result = eosn.solve(eosn.load_scenario("cubesats").problem(), time_limit=20)

with tempfile.TemporaryDirectory() as folder, running_browser() as browser:
    page = Path(folder) / "plan.html"
    eosn.explore(result).save(page)
    tab = browser.new_page(viewport={"width": 1400, "height": 1100})
    open_plan(tab, page)

    # Show a third of the day by satellite, with the details of a contact in the top row.
    tab.get_by_text("By satellite").click()
    tab.get_by_label("Zoom in").click()
    tab.select_option("#satellite", index=4)  # one that has eclipses
    x, y = tab.evaluate("""() => {
      const contact = PLAN.contacts.find((contact) => contact.satellite === 0 && contact.start > view.time.start);
      const chart = byId("timeline").getBoundingClientRect();
      const row = byId("rows").children[contact.satellite].getBoundingClientRect();
      const share = ((contact.start + contact.end) / 2 - view.time.start) / view.span();
      return [chart.left + share * chart.width, row.top + row.height / 2];
    }""")
    tab.mouse.move(x, y)
    tab.wait_for_timeout(500)  # the map follows after a pause

    timeline = tab.locator("#schedule").bounding_box()
    tab.screenshot(path=out, clip={"x": 0, "y": 0, "width": 1400, "height": timeline["y"] + timeline["height"] + 12})
print(f"Wrote {out}")
