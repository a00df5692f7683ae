"""Bookings as an iCalendar file (RFC 5545), which calendar programs import."""

import re
import uuid
from typing import Any

from icalendar import Calendar, Event, FreeBusy, vText

from pipeline.model.bookings import BookingSheet
from pipeline.model.spacecraft import MBIT_PER_GBIT
from pipeline.tools.display import count, energy, spelled_out

MARK = "-//eosn-offload//Downlink contacts//EN"  # the product's id, by which an earlier export is recognised
_NOT_IN_TEXT = re.compile("[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff]")


class _Text(vText):
    """Text that reads back as it was. The library's own takes a backslash before an N for a line break."""

    def to_ical(self) -> bytes:
        text = _NOT_IN_TEXT.sub(lambda found: spelled_out(found[0]), self)
        return re.sub(r"([\\;,])", r"\\\1", text).replace("\n", "\\n").encode()


def calendar(sheet: BookingSheet) -> bytes:
    """The calendar file, with an event for each contact, and a cancelled one for each cancellation."""
    events = Calendar()
    events.add("version", "2.0")
    events.add("prodid", MARK)
    for contact in sheet.bookings.itertuples():
        event = _event(sheet, contact, "CONFIRMED" if contact.firm else "TENTATIVE")
        data_gbit = contact.data_mbit / MBIT_PER_GBIT
        facts = [count(contact.tasks, "task"), f"{data_gbit:,.6g} Gbit", energy(contact.energy_j)]
        if "cost" in sheet.bookings:
            facts.append(f"cost {contact.cost:,.2f}")
        event.add("description", ", ".join(facts))
        events.add_component(event)
    for contact in sheet.cancelled.itertuples():
        events.add_component(_event(sheet, contact, "CANCELLED"))
    if not events.subcomponents:
        events.add_component(_all_free(sheet))
    return events.to_ical()


def _all_free(sheet: BookingSheet) -> FreeBusy:
    """The statement that nothing is booked within the horizon, since a calendar must hold at least one component."""
    free = FreeBusy()
    free.add("uid", str(uuid.uuid4()))
    free.add("dtstamp", sheet.written)
    free.add("dtstart", sheet.grid.start)
    free.add("dtend", sheet.grid.end)
    return free


def _event(sheet: BookingSheet, contact: Any, status: str) -> Event:
    event = Event()
    event.add("uid", contact.id)
    event.add("sequence", sheet.sequence)  # of two events with one id, a calendar keeps that of the higher sequence
    event.add("dtstamp", sheet.written)
    # Calendars know only whole seconds, so the event is widened to hold the contact.
    event.add("dtstart", contact.start.floor("s").to_pydatetime())
    event.add("dtend", contact.end.ceil("s").to_pydatetime())
    event.add("status", status)
    event.add("summary", _Text(sheet.title(contact)))
    event.add("location", _Text(contact.station))
    return event
