"""Bookings as a CCSDS 902.1 Simple Schedule, the XML in which ground networks exchange their plans."""

import re
from datetime import datetime, timedelta
from typing import Any
from xml.etree import ElementTree

from pipeline.model.bookings import BookingSheet
from pipeline.tools.display import spelled_out

NAMESPACE = "urn:ccsds:schema:cssm:1.0.0"
MARK = "Downlink contacts planned by eosn-offload"  # by which an earlier export is recognised
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

# The schema's name for each band, after the frequency in GHz at which it ends. "NE" is for near-Earth missions.
# The edges are those of the usual letter bands, except that the downlinks at 25.5 to 27 GHz count as Ka.
_BANDS = (
    (0.003, "OTHER"),
    (0.03, "HF"),
    (0.3, "VHF"),
    (1, "UHF"),
    (2, "L"),
    (4, "S-NE"),
    (8, "C"),
    (12, "X-NE"),
    (18, "Ku"),
    (25.5, "K"),
    (40, "Ka-NE"),
    (75, "V"),
    (110, "W"),
    (300, "mm"),
)


def ccsds_schedule(sheet: BookingSheet) -> bytes:
    """The XML file, with a scheduled package for each contact."""
    root = ElementTree.Element("simpleSchedule", xmlns=NAMESPACE)
    _add(
        root,
        "simpleScheduleHeader",
        purpose=MARK,
        originatingOrganization=sheet.organization,
        generationTime=_time(sheet.written),
        status="OPERATIONAL" if sheet.committed else "PROVISIONAL",
        inclusionType="OVERLAP_INCLUSION",
        version=sheet.sequence,
        startTime=_time(sheet.grid.start),
        endTime=_time(sheet.grid.end),
    )
    antenna_free: dict[tuple[str, int], datetime] = {}
    for contact in sheet.bookings.itertuples():
        # The set-up is booked too, as far as the antenna's previous contact leaves room for it.
        antenna = (contact.station, contact.antenna)
        set_up = contact.start - timedelta(seconds=sheet.setup_s)
        _add_package(root, sheet, contact, max(set_up, antenna_free.get(antenna, set_up)))
        antenna_free[antenna] = contact.end
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="UTF-8", xml_declaration=True) + b"\n"


def _add_package(root: ElementTree.Element, sheet: BookingSheet, contact: Any, set_up: datetime) -> None:
    identifier = f"contact-{contact.id}"  # an XML id cannot begin with a digit
    package = _add(
        root, "scheduledPackage", scheduledPackageId=identifier, user=contact.satellite, comment=sheet.title(contact)
    )
    activity = _add(
        package,
        "scheduledActivity",
        scheduledActivityId=identifier,
        activityStatus="COMMITTED" if contact.firm else "TENTATIVE",
        siteRef=contact.station,
        apertureRef=contact.antenna,
        beginningOfActivity=_time(set_up),
        beginningOfTrack=_time(contact.start),
        endOfTrack=_time(contact.end),
        endOfActivity=_time(contact.end),
    )
    _add(activity, "serviceInfo", serviceType="TELEMETRY", frequencyBand=_band(sheet.frequency_ghz))
    _add(activity, "unsignedIntParameter", name="tasks", value=contact.tasks)
    _add(activity, "doubleParameter", name="data_mbit", value=contact.data_mbit)
    _add(activity, "doubleParameter", name="energy_j", value=contact.energy_j)
    if "cost" in sheet.bookings:
        _add(activity, "doubleParameter", name="cost", value=contact.cost)


def _add(parent: ElementTree.Element, tag: str, **attributes: object) -> ElementTree.Element:
    """A child element. Characters that XML cannot hold, even escaped, are spelled out."""
    texts = {
        name: _NOT_IN_XML.sub(lambda found: spelled_out(found[0]), str(value)) for name, value in attributes.items()
    }
    return ElementTree.SubElement(parent, tag, texts)


def _time(time: datetime) -> str:
    """CCSDS time code B, which counts the days of the year."""
    return f"{time:%Y-%jT%H:%M:%S}.{time.microsecond // 1000:03d}Z"


def _band(frequency_ghz: float | None) -> str:
    if frequency_ghz is None:
        return "N/A"
    return next((name for ends_ghz, name in _BANDS if frequency_ghz < ends_ghz), "OTHER")
