"""The page in Chromium and Firefox, used as a reader would. Every test fails on a console error or a request."""

import io
from pathlib import Path

import matplotlib.image
import plans
import pytest
from flow_plans import flow_scenario, result_of
from helpers import START, at, made_up, write
from matplotlib.colors import to_hex
from written_plan import flowing_plans, written_plan

import pipeline as eosn
from pipeline.page.headless import find_browser, open_plan, running_browser

MARKUP = "</script><img src=x onerror=console.error(1)><!--$$\\x$$ {{7*7}}"
BLUE, ORANGE = "#0072b2", "#d55e00"  # of the first and the second satellite

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module", params=["chromium", "firefox"])
def browser(request):
    if find_browser(request.param) is None:
        pytest.skip(f"{request.param} is not on the PATH")
    with running_browser(request.param) as running:
        yield running


@pytest.fixture
def tab(browser):
    faults = []
    with browser.new_context(
        viewport={"width": 1400, "height": 1100}, offline=True, timezone_id="Asia/Tokyo"
    ) as context:
        tab = context.new_page()
        tab.set_default_timeout(120_000)  # ms; other tests may be keeping every core busy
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


def rows(tab, selector):
    """The cells of a list's rows."""
    cells = "(rows) => rows.map((row) => [...row.cells].map((cell) => cell.textContent))"
    return tab.locator(selector).locator("tbody tr").evaluate_all(cells)


def find(tab, text=None):
    """Search for a text, or without one press Enter again, and return what the page says."""
    if text is not None:
        tab.fill("#find input", text)
    tab.press("#find input", "Enter")
    return tab.text_content("#found")


def marks(tab):
    """The seconds around which the timeline draws a frame."""
    data = tab.evaluate("({ ...bokehDocument.get_model_by_name('marks').data })")
    return [
        [edge / 1000 - START.timestamp() for edge in edges] for edges in zip(data["left"], data["right"], strict=True)
    ]


def nothing_is_cut(tab):
    return tab.locator(".scroller").evaluate_all("(boxes) => boxes.every((box) => box.scrollWidth <= box.clientWidth)")


def is_on_screen(tab, selector):
    box = tab.locator(selector).bounding_box()
    return -1 <= box["y"] <= tab.viewport_size["height"] - box["height"] + 1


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
    assert hover(tab, 700, chart="#storage")[1]["Recorder"] == "5 Gbit, 50 % full"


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
    tab.wait_for_timeout(400)  # a reader may hesitate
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
    assert find(tab, sent) == f"{sent} is sent."
    assert span(tab) == [500, 800]
    assert tab.locator("img").count() == 0


def test_a_fleet_can_be_searched_on_a_narrow_screen(tab):
    fleet = eosn.walker(40, 4, altitude_km=600, inclination_deg=60)
    settings = {"tle": fleet, "hours": 1, "num_tasks": 600, "setup_s": 60, "spacecraft": {"storage_gbit": 1e5}}
    result = eosn.solve(eosn.load_scenario("heavy", **settings).problem(), "random")
    tab.set_viewport_size({"width": 380, "height": 1100})
    show(tab, result)
    assert tab.evaluate("document.documentElement.scrollWidth") <= 380
    assert f"the {len(result.contacts)} contacts" in tab.text_content("#map-hint")

    band = tab.evaluate("bokehDocument.get_model_by_name('storage band').data.y2")
    assert max(band) == pytest.approx(result.storage.stored_gbit.max() / 1e5, rel=1e-4)

    unsent = result.unscheduled
    assert left_out(tab) == list(unsent.task[:10])
    tab.locator("#left-out .next").click()
    assert left_out(tab) == list(unsent.task[10:20])
    tab.fill("#left-out input", "t1 CROWDED")
    assert left_out(tab) == list(unsent.task[unsent.task.str.startswith("T1") & (unsent.reason == "crowded out")][:10])
    tab.fill("#left-out input", "")
    tab.locator("#left-out th").get_by_text("Size").click()
    assert left_out(tab) == list(unsent.nsmallest(10, "size_mbit").task)

    last = result.schedule.sort_values("satellite").iloc[-1]  # its row is out of sight until it is found
    tab.get_by_text("By satellite").click()
    find(tab, last.task)
    label = next(satellite.label for satellite in fleet if satellite.id == last.satellite)
    assert hover(tab, sum(span(tab)) / 2, label)[0] == f"Task {last.task}"


LONG = "A satellite of a constellation with a very long name, flight "


@pytest.fixture(scope="module")
def replan():
    """T147 and T140 are sent in one contact, and T14, T141 and a giant are not. The replan moves the two."""
    names = ["T147", "T140", "T141", "T14", "giant"]
    tasks = plans.tasks(" ".join(names)).assign(satellite=f"{LONG}1", earliest=at(0), latest=at(3000), due=at(3600))
    tasks.loc[4, "size_mbit"] = 30_000
    windows = [(f"{LONG}1", "X", 600, 1200), (f"{LONG}1", "Y", 2000, 2600), (f"{LONG}2", "X", 0, 100)]
    scenario = plans.scenario(windows, "A1", tasks=tasks, spacecraft={"storage_gbit": 21})
    first = plans.plan(scenario.problem(), ("T147", "X", 700), ("T140", "X", 720))
    return plans.plan(scenario.problem(keep=first, keep_until=at(0)), ("T147", "Y", 2100), ("T140", "Y", 2120))


def test_a_search_prefers_the_very_name_and_goes_through_the_others(tab, replan):
    tab.set_viewport_size({"width": 1280, "height": 500})
    show(tab, replan)
    assert find(tab, "t14") == "T14 is left out: crowded out. Match 1 of 4: Enter goes to the next."
    assert (span(tab), left_out(tab)) == ([0, 3600], ["T14", "T141"])
    assert is_on_screen(tab, "#left-out [aria-current]")
    assert is_on_screen(tab, "#found")
    assert find(tab).startswith("T140 is sent. Match 2 of 4")
    assert marks(tab) == [[2120, 2130]]
    assert is_on_screen(tab, "#rows button:last-child")
    assert tab.text_content("#contact [aria-current] td:first-child") == "T140"
    assert [find(tab).split()[0] for _ in range(3)] == ["T141", "T147", "T14"]
    assert marks(tab) == []
    assert find(tab, "T9") == "No task or satellite has that name."

    tab.fill("#left-out input", "t14")
    assert tab.text_content("#left-out [role=status]") == "2 tasks that match. Enter goes to the next."
    assert tab.text_content("#left-out [aria-current] td:first-child") == "T14"
    tab.press("#left-out input", "Enter")
    assert tab.text_content("#left-out [aria-current] td:first-child") == "T141"


def test_the_lists_explain_a_replan_and_its_reasons_and_nothing_is_cut(tab, replan):
    tab.set_viewport_size({"width": 1280, "height": 720})
    show(tab, replan)
    moved = ["moved", "X, 2026-01-01 00:11:40 to 00:11:50", "Y, 2026-01-01 00:35:00 to 00:35:10"]
    assert rows(tab, "#changes")[0] == ["T147", f"{LONG}1", *moved]
    assert rows(tab, "#left-out")[-1][:3] == ["giant", f"{LONG}1", "larger than the recorder"]
    assert "would not fit even into an empty recorder" in tab.text_content("#left-out .kinds")
    assert tab.locator("#left-out th").last.text_content() == "Due"
    assert nothing_is_cut(tab)

    tab.locator("#changes").get_by_text("T147").click()
    assert marks(tab) == [[2100, 2110]]
    assert hover(tab, 2105, "Y")[1]["Replan"] == f"moved from {moved[1]}"

    tab.get_by_text("By satellite").click()
    name = tab.locator("#rows button").last
    tail, room = name.locator("span span").last, name.bounding_box()
    assert tail.text_content().endswith("flight 2")
    assert tail.bounding_box()["x"] + tail.bounding_box()["width"] <= room["x"] + room["width"]


def test_a_click_opens_a_contact_at_any_zoom_and_the_wheel_is_not_trapped(tab):
    tab.set_viewport_size({"width": 1400, "height": 700})
    show(tab, written_plan())
    tab.mouse.click(*place(tab, 800, "X #1"))  # the bars are tasks already
    assert span(tab) == [525, 975]
    assert [row[:4] for row in rows(tab, "#contact")] == [
        ["T1", "00:10:00", "00:11:40", "2 Gbit"],
        ["T2", "00:11:40", "00:15:00", "4 Gbit"],
    ]
    tab.get_by_label("Zoom out").click()
    tab.mouse.click(*place(tab, 1300, "X #1"))
    assert [row[0] for row in rows(tab, "#contact")] == ["T3"]

    tab.get_by_text("Whole plan").click()
    tab.mouse.move(*place(tab, 800, "X #1"))
    tab.mouse.wheel(0, 100)
    tab.wait_for_function("() => scrollY > 0")
    assert span(tab) == [0, 3600]


def test_a_brief_dip_of_the_battery_is_not_hidden(tab):
    """In a week, a pixel is ten minutes. The battery comes within 0.00367 Wh of empty for an instant."""
    eclipses = plans.windows(("A", "", 86_400, 90_000)).drop(columns="station")
    battery = {"battery_wh": 10.00367, "solar_w": 20, "bus_w": 10}
    scenario = plans.scenario([("A", "X", 0, 100)], "A1", hours=168, eclipses=eclipses, spacecraft=battery)
    show(tab, plans.plan(scenario.problem()))
    assert hover(tab, 90_400, chart="#charge")[1]["Battery"] == "0.00367 Wh, 0.0366 % full"
    said = "The lowest charge is 0.00367 Wh (0.0366 %), on A at 2026-01-02 01:00:00 UTC."
    assert " ".join(tab.text_content("#margins").split()) == said
    tab.get_by_text("Lowest: 0.00367 Wh").click()
    assert span(tab) == [86_400, 93_600]


def test_flowing_data_shows_its_pieces_recordings_and_bookings(tab):
    tab.set_viewport_size({"width": 1280, "height": 1100})
    show(tab, flowing_plans()[1])
    assert nothing_is_cut(tab)
    title, facts = hover(tab, 345, "South")
    assert (title, facts["Sent here"], facts["Rate"]) == ("Piece of task strip", "300 Mbit", "10 Mbit/s")
    assert hover(tab, 376, "South")[1]["Sends"] == "2 tasks, 400 Mbit"
    assert hover(tab, 450, "North")[0] == "Refused contact"
    assert rows(tab, "#left-out")[0][2:7] == ["too large for its windows", "2 Gbit", "600 Mbit", "400 Mbit", "1 Gbit"]
    assert [row[1] for row in rows(tab, "#contact_changes")] == ["dropped", "added"]
    tab.select_option("#satellite", "A")
    assert float(hover(tab, 20, chart="#storage")[1]["Recorder"].split()[0]) == pytest.approx(0.2, abs=0.02)

    tab.get_by_text("By satellite").click()
    assert hover(tab, 20, "A")[0] == "Recording of strip"
    assert find(tab, "STRIP") == "strip is sent in 2 pieces."
    assert marks(tab) == [[40, 100], [330, 360]]
    tab.locator("#contact_changes .link").last.click()
    assert marks(tab) == [[520, 580]]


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
    find(frame, "T3")
    assert span(frame) == [900, 1800]


def test_a_period_that_ends_on_another_day_says_so(tab):
    tab.set_viewport_size({"width": 1280, "height": 1100})
    windows = [("A", "Maspalomas", 86_300, 86_500)]
    prices = {"Maspalomas": {"price_per_contact": 1250}}
    problem = flow_scenario(windows, [("strip", "A", 1000, 1)], prices, hours=25).problem()
    contacts, pieces = [("A", "Maspalomas", 1, 86_350, 86_450)], [("strip", 0, 86_350, 86_450, 1000)]
    show(tab, result_of(problem, contacts, pieces, [("strip", "A", 0, 0, 1000)]))
    find(tab, "strip")
    assert tab.text_content("#contact h3").endswith("2026-01-01 23:59:10 to 2026-01-02 00:00:50 UTC")
    lines = "(cell) => { const all = new Range(); all.selectNodeContents(cell); return all.getClientRects().length; }"
    assert tab.locator("#stations td.name").evaluate(lines) == 1
    assert nothing_is_cut(tab)
