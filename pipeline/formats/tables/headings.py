"""The headings that every table shares. A `Layout` gets them by the names of its columns.

Where a table has two headings for one column, the one that is listed first is read. So add new ones at the end.
"""

import re
import unicodedata
from itertools import product

SATELLITE = (
    "sat sat_id satellite_id norad norad_id norad_cat_id norad_number catalog_number catalogue_number spacecraft 卫星 "
    "satellite_name sat_name spacecraft_name spacecraft_id satellite_number sat_no sat_num satellite_no norad_no "
    "catnr sc sc_name sc_id scid object_name asset vehicle satellite_arn 卫星名称 卫星名 卫星编号 卫星代号 "
    "platform mission sv object"
)
STATION = (
    "site site_name ground_station ground_station_name station_name facility facility_name 地面站 "
    "gs_name gs ground_site earth_station gateway observer station_id ground_station_id gs_id site_id facility_id "
    "station_code site_code 站名 测站 接收站 地面站名称 站点 terminal place location"
)
_OF_WHAT = ("", "window", "pass", "contact", "access", "visibility", "visible", "interval", "scheduled", "time", "t")
_AS_WHAT = ("", "time", "datetime", "date_time", "dt", "at", "epoch", "offset")


def _composed(words: str) -> str:
    """Each of the words as part of a heading, as in `pass_start_time`."""
    return " ".join(map("_".join, product(_OF_WHAT, words.split(), _AS_WHAT)))


_START = (
    "aos aos_time rise rise_time begin start_time 开始时间 "
    f"{_composed('start begin aos rise entry open from')} starts_at acquisition_of_signal t0 "
    "start_date 起始时间 开始 入境时间 进站时间"
)
_END = (
    "los los_time set set_time stop end_time stop_time 结束时间 "
    f"{_composed('end stop finish los set exit close until to')} ends_at loss_of_signal t1 "
    "end_date stop_date 终止时间 结束 出境时间 出站时间"
)
SHARED = {
    "satellite": SATELLITE,
    "station": STATION,
    "antenna": "antenna_number antenna_id dish antenna_no 天线",
    "task": "task_id task_name 任务",
    "status": "state contact_status pass_status booking_status reservation_status window_status task_status 状态",
    "start": _START,
    "end": _END,
    "time_zone": "tz utc_offset gmt_offset tz_offset time_zone_offset utc_offset_h utc_offset_hours time_system "
    "time_scale tz_name time_zone_name tzid time_basis 时区",
    "start_date": "date aos_date pass_date 日期 开始日期",
    "end_date": "stop_date los_date 结束日期",
    "duration_s": "dur length pass_duration contact_duration window_duration 时长 持续时间",
}
TIMES = ("start", "end", "earliest", "latest", "due", "recorded_until", "EPOCH")  # the columns that hold times
NAMES = ("name", "task", "satellite", "station")  # those that a table often gives twice, as an id and as a name


def squeeze(heading: str) -> str:
    """A heading without its case, spaces and punctuation, and with full-width letters made plain."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", heading).casefold())


# The first release knew only these, and read a table by them whatever else it held. So they win over all others.
_FIRST_CHOICES = (
    "sat sat_id satellite_id norad norad_id norad_cat_id catalog_number catalogue_number spacecraft "
    "station station_name site site_name ground_station facility task_id name task_name "
    "aos rise begin start_time start_utc start_time_utc start_time_utcg "
    "los set stop end_time stop_time end_utc end_time_utc stop_time_utc stop_time_utcg "
    "max_elevation max_elevation_deg lat latitude latitude_deg latitude_degrees "
    "lon long lng longitude long_deg longitude_deg longitude_degrees "
    "alt altitude altitude_m height height_m elevation_m num_antennas n_antennas antenna_count dishes "
    "min_elevation min_elev min_el minimum_elevation mask mask_deg elevation_mask elevation_mask_deg "
    "size size_mbits mbit megabits priority value earliest_start earliest_utc earliest_start_time not_before "
    "latest_start latest_utc latest_start_time not_after"
)
FIRST_CHOICES = frozenset(map(squeeze, _FIRST_CHOICES.split()))
