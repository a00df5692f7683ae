"""The panel and `explore()` in a real JupyterLab, used as a reader would use them."""

import pytest
from helpers import ROOT
from playwright.sync_api import expect

import pipeline as eosn
from pipeline.page.headless import find_browser
from pipeline.panel.headless import PATIENCE_S, control, running_notebook, type_into_slider, wait_for_code

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not find_browser("chromium"), reason="Chromium is not on the PATH")]

SUOMI = ROOT / "tests/data/files/xlsx-stations/elements.tle"
CELLS = ('import eosn\neosn.interact("paper")', "eosn.explore(eosn.solve(eosn.load_scenario().problem(num_tasks=20)))")


def open_file(tab, path):
    with tab.expect_file_chooser() as chooser:
        tab.locator(".widget-upload").click()
    chooser.value.set_files(path)


def pictures(tab):
    """The address of each picture that the browser could decode."""
    decoded = "images => Promise.all(images.map((image) => image.decode().then(() => image.src)))"
    return tab.locator(".eosn-outcome img").evaluate_all(decoded)


def test_the_panel_and_the_page_work_in_jupyterlab(tmp_path):
    with running_notebook(tmp_path, *CELLS, height=2400) as tab:
        faults = []
        tab.on("pageerror", lambda error: faults.append(error.stack))
        wait_for_code(tab, "lam=0.3")
        first = pictures(tab)

        control(tab, "λ").locator(".noUi-handle").drag_to(control(tab, "λ").locator(".widget-readout"))
        wait_for_code(tab, "lam=0.99")
        type_into_slider(tab, "Tasks", 50)
        type_into_slider(tab, "Min. elevation (°)", 20)
        control(tab, "Solver").locator("select").select_option("GA")
        control(tab, "Satellites").locator("select").select_option(index=[0, 1])
        wait_for_code(tab, 'satellites=["31113", "32382"]')
        changes = {"num_tasks": 50, "min_elevation_deg": 20, "satellites": [31113, 32382]}
        expected = eosn.solve(eosn.load_scenario(**changes).problem(), "ga", lam=0.99)
        expect(tab.locator(".eosn-outcome dd").first).to_have_text(f"{expected.objective:.4f}")
        assert len(first) == 4 and not set(first) & set(pictures(tab))

        (tmp_path / "bad.tle").write_text("<b>no orbit</b> at $5 or $6")
        open_file(tab, tmp_path / "bad.tle")
        message = tab.locator(".eosn-error")
        expect(message).to_contain_text("bad.tle: no elements found", timeout=1000 * PATIENCE_S)
        open_file(tab, SUOMI)
        wait_for_code(tab, 'tle="uploads/elements.tle"')
        expect(message).to_have_count(0)
        expect(control(tab, "Satellites").locator("option:checked")).to_have_text(["37849 (SUOMI NPP)"])

        names = {}  # the code on the screen, run here, gives the figure on the screen
        exec(tab.locator(".eosn-outcome pre").inner_text().partition("eosn.plots")[0], names)
        expect(tab.locator(".eosn-outcome dd").first).to_have_text(f"{names['result'].objective:.4f}")

        page = tab.frame_locator("iframe[title='Downlink plan']")
        page.locator("body[data-ready]").wait_for()
        page.get_by_text("By satellite").click()
        expect(page.locator("#rows")).to_contain_text("32382")
        assert faults == []
