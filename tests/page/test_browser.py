"""The page in headless Chromium, used as a reader would. Every test fails on a console error or a request."""

import io
from pathlib import Path

import matplotlib.image
import pytest
from helpers import START, made_up, write
from matplotlib.colors import to_hex
from written_plan import written_plan

import pipeline as eosn
from pipeline.page.headless import chromium, find_chromium, open_plan

pytestmark = pytest.mark.skipif(find_chromium() is None, reason="Chromium is not on the PATH")

MARKUP = "</script><img src=x onerror=console.error(1)><!--$$\\x$$ {{7*7}}"
BLUE, ORANGE = "#0072b2", "#d55e00"  # of the first and the second satellite


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def tab(browser):
    faults = []
    with browser.new_context(
        viewport={"width": 1400, "height": 1100}, offline=True, timezone_id="Asia/Tokyo"
    ) as context:
        tab = context.new_page()
        tab.on("console", lambda message: faults.append(message.text) if message.type in ("error", "warning") else None)
        tab.on("pageerror", lambda error: faults.append(error.stack))
        tab.on("request", lambda request: None if request.url.endswith("/plan.html") else faults.append(request.url))
        yield tab
    assert faults == []


def show(tab, result):
    eosn.explore(result).save("plan.html")
    open_plan(tab, Path("plan.html"))


def settle(tab):
    """Wait until Bokeh has painted."""
    tab.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")


def span(tab):
    """The seconds in sight, counted from the start of the horizon."""
    return [time / 1000 - START.timestamp() for time in tab.evaluate("[view.time.start, view.time.end]")]


def place(tab, seconds, row=None, chart="#timeline"):
    """The pixel of a time: in a named row of the timeline, off its middle where the labels are, or in a chart."""
    box = tab.locator(chart).bounding_box()
    first, last = span(tab)
    x = box["x"] + box["width"] * (seconds - first) / (last - first)
    if row is not None:
        box = tab.locator("#rows").get_by_text(row, exact=True).bounding_box()
    return x, box["y"] + 0.27 * box["height"]


def hover(tab, *where, **chart):
    """What the tooltip says there: its title and its facts."""
    tab.mouse.move(*place(tab, *where, **chart))
    tooltip = tab.locator("#tooltip")
    if tooltip.is_hidden():
        return None, {}
    facts = zip(tooltip.locator("dt").all_text_contents(), tooltip.locator("dd").all_text_contents(), strict=True)
    return tooltip.locator("strong").text_content(), dict(facts)


def colour(tab, *where):
    """What is painted there."""
    x, y = place(tab, *where)
    tab.mouse.move(0, 0)
    settle(tab)
    picture = tab.screenshot(clip={"x": x, "y": y, "width": 1, "height": 1})
    return to_hex(matplotlib.image.imread(io.BytesIO(picture))[0, 0])


def left_out(tab):
    return tab.locator("#left-out td:first-child").all_text_contents()


def test_everything_is_drawn_at_its_time_and_tells_of_itself(tab):
    show(tab, written_plan())
    assert [colour(tab, seconds, "X #1") for seconds in (300, 720, 1490)] == ["#ffffff", BLUE, ORANGE]
    assert hover(tab, 800, "X #1") == (
        "Task T2",
        {
            "Satellite": "A",
            "Antenna": "X #1",
            "From": "2026-01-01 00:11:40 UTC",
            "To": "2026-01-01 00:15:00 UTC",
            "Lasts": "3.33 min",
            "Size": "4 Gbit",
            "Weight": "1",
            "Power": "18 W",
            "Energy": "3.6 kJ",
            "Latency": "10 min",
        },
    )
    assert [hover(tab, seconds, "X #1")[0] for seconds in (300, 1000, 1140)] == [None, "In view", "Set-up"]
    assert hover(tab, 1900, "X #2")[1]["Of"] == "X #2"

    tab.get_by_text("By satellite").click()
    assert [hover(tab, seconds, "A")[0] for seconds in (550, 2450, 3200)] == ["Eclipse", "Task T4", "Outage"]
    assert colour(tab, 1490, "B") == ORANGE
    assert hover(tab, 2450, "A")[1]["Replan"] == "added"

    # 300 s of eclipse at 36 W take 3 Wh, the first task takes 1 Wh, and half of the second takes 0.5 Wh.
    battery = hover(tab, 800, chart="#charge")[1]["Battery"]
    assert float(battery.split()[0]) == pytest.approx(5.5, abs=0.1)
    assert hover(tab, 650, chart="#storage")[1]["Recorder"] == "6 Gbit, 60 % full"
    tab.select_option("#satellite", "B")
    assert hover(tab, 650, chart="#storage")[1]["Recorder"] == "5 Gbit, 50 % full"


def test_a_week_of_contacts_zooms_down_to_single_tasks(tab):
    day = 86_400
    windows = [("A", "X", start, start + 600) for start in range(day // 2, 7 * day, day)]
    tasks = [("A", 1000, 1, start, start + 600) for _, _, start, _ in windows for _ in range(3)]
    result = eosn.solve(made_up(windows, tasks, hours=168), "random")
    task = result.schedule.iloc[10]
    middle = (task.start - START).total_seconds() + 5
    show(tab, result)
    title, facts = hover(tab, middle, "X")
    assert (title, facts["Sends"]) == ("Contact", "3 tasks, 3 Gbit")

    tab.mouse.wheel(0, -200)
    tab.wait_for_function("() => view.span() < 6 * 86400e3")
    first, last = span(tab)
    assert 0 < first < middle < last < 7 * day
    tab.mouse.down()
    tab.mouse.move(*place(tab, middle + day / 10, "X"), steps=3)
    tab.mouse.up()
    assert span(tab)[0] == pytest.approx(first - day / 10, abs=day / 50)

    tab.mouse.click(*place(tab, middle, "X"))
    assert hover(tab, middle, "X")[0] == f"Task {task.task}"
    assert colour(tab, middle, "X") == BLUE
    tab.get_by_text("Whole plan").click()
    assert span(tab) == [0, 7 * day]


def test_markup_in_a_name_shows_as_text(tab):
    satellite, station, sent, unsent = (f"{first}{MARKUP}" for first in "AXTU")
    show(tab, written_plan(satellite, station, sent, unsent))
    title, facts = hover(tab, 650, f"{station} #1")
    assert (title, facts["Satellite"], facts["Antenna"]) == (f"Task {sent}", satellite, f"{station} #1")
    assert left_out(tab) == [unsent, "T6"]
    assert tab.locator("#stations .name").all_text_contents() == [station, "Y"]
    tab.fill("#find input", sent)
    tab.press("#find input", "Enter")
    assert span(tab) == [500, 800]
    assert tab.locator("img").count() == 0


def test_a_fleet_can_be_searched_on_a_narrow_screen(tab):
    fleet = eosn.walker(40, 4, altitude_km=600, inclination_deg=60)
    settings = {"tle": fleet, "hours": 1, "num_tasks": 600, "setup_s": 60, "spacecraft": {"storage_gbit": 1e5}}
    result = eosn.solve(eosn.load_scenario("heavy", **settings).problem(), "random")
    tab.set_viewport_size({"width": 380, "height": 1100})
    show(tab, result)
    assert tab.evaluate("document.documentElement.scrollWidth") == 380
    assert f"the {len(result.contacts)} contacts" in tab.text_content("#map-hint")

    band = tab.evaluate("bokehDocument.get_model_by_name('storage band').data.y2")
    assert max(band) == pytest.approx(result.storage.stored_gbit.max() / 1e5, rel=1e-4)

    unsent = result.unscheduled
    assert left_out(tab) == list(unsent.task[:10])
    tab.get_by_text("Next").click()
    assert left_out(tab) == list(unsent.task[10:20])
    tab.fill("#left-out input", "t1 CROWDED")
    assert left_out(tab) == list(unsent.task[unsent.task.str.startswith("T1") & (unsent.reason == "crowded out")][:10])
    tab.fill("#left-out input", "")
    tab.locator("#left-out th").get_by_text("Size").click()
    assert left_out(tab) == list(unsent.nsmallest(10, "size_mbit").task)

    last = result.schedule.sort_values("satellite").iloc[-1]  # its row is out of sight until it is found
    tab.get_by_text("By satellite").click()
    tab.fill("#find input", last.task)
    tab.press("#find input", "Enter")
    label = next(satellite.label for satellite in fleet if satellite.id == last.satellite)
    assert hover(tab, sum(span(tab)) / 2, label)[0] == f"Task {last.task}"


def test_a_plan_that_sends_nothing(tab):
    result = eosn.solve(made_up([("A", "X", 0, 10)], [("A", 1e9, 1)]), "random")
    show(tab, result)
    assert (tab.text_content("h1"), left_out(tab)) == ("0 of 1 task delivered", ["T1"])
    assert "There is no map" in tab.text_content("#world")


def test_a_notebook_shows_the_same_page_twice_over(tab):
    cell = eosn.explore(written_plan(t5=MARKUP), height=500)._repr_html_()
    tab.goto(write("plan.html", f"<!DOCTYPE html><meta charset=utf-8>{cell}{cell}").resolve().as_uri())
    assert len(tab.main_frame.child_frames) == 2
    for frame in tab.main_frame.child_frames:
        frame.wait_for_selector("body[data-ready]")
        assert left_out(frame) == [MARKUP, "T6"]
    frame.fill("#find input", "T3")
    frame.press("#find input", "Enter")
    assert span(frame) == [900, 1800]
