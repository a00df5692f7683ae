"""Exported contacts, read back by other readers."""

from datetime import UTC, datetime
from pathlib import Path
from xml.etree import ElementTree

import icalendar
import plans
import pytest
import xmlschema
from helpers import at, write

import pipeline as eosn
from pipeline.results import export

NAMES = ['<b a="1">&amp;]]>', "a,b;c\\North\\n", "北京　站" * 20, "x\nEND:VEVENT\nUID:y", "7 =up"]


@pytest.fixture(autouse=True)
def _no_waiting(monkeypatch):
    """An export waits for the next second. Here it does not, unless a test undoes this."""
    monkeypatch.setattr(export, "_wait_for_next_second", lambda written: None)


@pytest.fixture(scope="module")
def scenario():
    windows = [("A", "X", 0, 600), ("B", "X", 0, 600), ("B", "Y", 0, 600)]
    return plans.scenario(windows, "A1 A2 A3 B1 B2", setup_s=30)


@pytest.fixture(scope="module")
def first(scenario):
    rows = [("A1", "X", 100), ("A2", "X", 150), ("B1", "X", 300), ("B2", "Y", 400)]
    return plans.plan(scenario.problem(), *rows)


def with_stations(names):
    problem = plans.scenario([("A", name, 0, 600) for name in names], "A0 A1 A2 A3 A4").problem()
    return plans.plan(problem, *((f"A{number}", name, 10 * number) for number, name in enumerate(names)))


def events(result, **options):
    eosn.export_contacts(result, "plan.ics", **options)
    return icalendar.Calendar.from_ical(Path("plan.ics").read_bytes()).walk("VEVENT")


def elements(result, tag, **options):
    eosn.export_contacts(result, "plan.xml", **options)
    return [element.attrib for element in ElementTree.parse("plan.xml").findall(f".//{{*}}{tag}")]


def test_a_schedule_holds_each_contact_and_its_set_up(first):
    def time(text):
        return datetime.strptime(text, "%Y-%jT%H:%M:%S.%fZ").replace(tzinfo=UTC)

    keys = ("beginningOfActivity", "beginningOfTrack", "endOfTrack")
    activities = elements(first, "scheduledActivity")
    assert [
        (one["siteRef"], one["apertureRef"], *plans.seconds(time(one[key]) for key in keys)) for one in activities
    ] == [
        ("X", "1", 70, 100, 160),
        ("X", "1", 270, 300, 310),
        ("Y", "1", 370, 400, 410),
    ]
    assert [package["user"] for package in elements(first, "scheduledPackage")] == ["A", "B", "B"]
    assert {one["activityStatus"] for one in activities} == {"TENTATIVE"}
    (header,) = elements(first, "simpleScheduleHeader", committed=True, organization="Us & Co")
    assert (header["status"], header["originatingOrganization"]) == ("OPERATIONAL", "Us & Co")


def test_set_up_never_overlaps_the_previous_booking():
    problem = plans.scenario([("A", "X", 0, 100), ("A", "X", 110, 200)], "A1 A2", setup_s=60).problem()
    one, other = elements(plans.plan(problem, ("A1", "X", 90), ("A2", "X", 110)), "scheduledActivity")
    assert other["beginningOfActivity"] == one["endOfActivity"] == "2026-001T00:01:40.000Z"


def test_schedules_pass_the_ccsds_schemas(shared, scenario, first, xband):
    schema = xmlschema.XMLSchema(shared / "references" / "ccsds-902" / "902x01b1TC1-SmplSchd.xsd")
    by_range = eosn.solve(xband.problem(num_tasks=20), "random")
    for result in (first, plans.plan(scenario.problem()), with_stations(NAMES), with_stations(["a\x1bb"]), by_range):
        eosn.export_contacts(result, "plan.xml", committed=result is first)
        schema.validate("plan.xml")
    assert {one["frequencyBand"] for one in elements(by_range, "serviceInfo")} == {"X-NE"}


def test_a_calendar_holds_each_contact(first):
    found = events(first)
    assert [plans.seconds([event.start, event.end]) for event in found] == [[100, 160], [300, 310], [400, 410]]
    assert (found[0]["summary"], found[0]["status"]) == ("A at X, antenna 1", "TENTATIVE")
    assert found[0]["description"].startswith("2 tasks, 10 Gbit")
    assert events(first, committed=True)[0]["status"] == "CONFIRMED"


def test_an_event_is_widened_to_whole_seconds():
    problem = plans.scenario([("A", "X", 0, 100)], "A1", start=at(0.5)).problem()
    (event,) = events(plans.plan(problem, ("A1", "X", 10.5)))
    assert plans.seconds([event.start, event.end]) == [10, 21]


def test_names_stay_text():
    result = with_stations(NAMES)
    assert [activity["siteRef"] for activity in elements(result, "scheduledActivity")] == NAMES
    assert [str(event["location"]) for event in events(result)] == NAMES
    assert max(map(len, Path("plan.ics").read_bytes().split(b"\r\n"))) <= 75
    assert events(with_stations(["a\x1bb"]))[0]["location"] == r"a\x1bb"


def test_ids_are_the_same_in_every_export(cli, first):
    ids = [str(event["uid"]) for event in events(first)]
    assert ids[0] == "db304f23-424b-54eb-8533-673a3ed1bb16"  # users' calendars hold ids of earlier releases
    assert len(set(ids)) == 3
    outcome = cli("export", plans.saved(first, "saved"), "--out", "plan.ics")
    assert (outcome.status, outcome.err) == (0, "Wrote 3 contacts to plan.ics\n")
    assert [event["uid"] for event in events("saved")] == ids
    assert [one["scheduledPackageId"] for one in elements(first, "scheduledPackage")] == [f"contact-{id}" for id in ids]


def test_ids_pass_through_replans(scenario, first):
    stays, shifts, goes = (str(event["uid"]) for event in events(first))
    second = plans.plan(scenario.problem(keep=first, keep_until=at(200)), ("B2", "X", 290), ("B1", "X", 300))
    plans.saved(second, "second")
    assert [event["uid"] for event in events("second")] == [stays, shifts]
    cancelled = events("second", cancellations=True)[-1]
    assert (cancelled["uid"], cancelled["status"], cancelled.start) == (goes, "CANCELLED", at(400))

    # A new contact begins where the shifted one first did, so the id that follows from its start is taken.
    third = plans.plan(scenario.problem(keep="second", keep_until=at(250)), ("B1", "X", 280), ("B2", "X", 290))
    fourth = plans.plan(scenario.problem(keep=third, keep_until=at(260)), ("B1", "X", 300))
    assert [event["uid"] for event in events(third)] == [stays, shifts]
    found = events(fourth, cancellations=True)
    assert [event["uid"] == shifts for event in found] == [False, False, True]


@pytest.mark.slow
def test_every_export_outranks_those_before_it_wherever_they_went(scenario, first, tmp_path, monkeypatch):
    """Two replans of one plan move the same contact, and the second is then committed."""
    replan = scenario.problem(keep=first, keep_until=at(200))
    one, other = (plans.plan(replan, ("B1", "X", 300, 1, seconds)) for seconds in (10, 20))
    monkeypatch.undo()
    found = []
    for number, (result, committed) in enumerate([(one, False), (other, False), (other, True)]):
        eosn.export_contacts(result, tmp_path / f"{number}.ics", committed=committed)
        found.append(icalendar.Calendar.from_ical((tmp_path / f"{number}.ics").read_bytes()).walk("VEVENT")[1])
    assert len({event["uid"] for event in found}) == 1
    assert found[0]["sequence"] < found[1]["sequence"] < found[2]["sequence"] < 2**31


def test_an_export_outranks_the_file_it_replaces_even_if_the_clock_went_back(first):
    sequence = events(first)[0]["sequence"]
    version = int(elements(first, "simpleScheduleHeader")[0]["version"])
    for file, number in ((Path("plan.ics"), sequence), (Path("plan.xml"), version)):
        file.write_bytes(file.read_bytes().replace(b"%d" % number, b"2000000000"))
    assert events(first, committed=True)[0]["sequence"] == 2_000_000_001
    assert elements(first, "simpleScheduleHeader", committed=True)[0]["version"] == "2000000001"


def test_a_calendar_without_contacts_still_has_a_component(scenario):
    assert events(plans.plan(scenario.problem())) == []
    (free,) = icalendar.Calendar.from_ical(Path("plan.ics").read_bytes()).subcomponents
    assert (free.name, set(free)) == ("VFREEBUSY", {"UID", "DTSTAMP", "DTSTART", "DTEND"})


def test_only_an_earlier_export_is_replaced(cli, first):
    plans.saved(first, "saved")
    for name, says in (("orbit.xml", "would be overwritten"), ("mine.ics", "would be overwritten"), ("a.csv", ".ics")):
        write(name, "mine")
        outcome = cli("export", "saved", "--out", name)
        assert (outcome.status, says in outcome.err, Path(name).read_text()) == (2, True, "mine")
    assert "only a calendar" in cli("export", "saved", "--out", "new.xml", "--cancellations").err
    assert [cli("export", "saved", "--out", "new/PLAN.XML").status for _ in range(2)] == [0, 0]


def test_a_plan_that_fails_its_check_is_not_exported(cli, first):
    schedule = Path(plans.saved(first, "saved"), "schedule.csv")
    schedule.write_text(schedule.read_text().replace("A1,A,X", "A1,A,Y"))
    assert cli("export", "saved", "--out", "plan.ics").status == 1
    assert not Path("plan.ics").exists()
