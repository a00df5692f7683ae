"""`eosn fetch`, against a server on the loopback interface only."""

import os
import time
from pathlib import Path

import pytest
from helpers import TLE
from servers import GOOD

import pipeline as eosn


def age_the_cache(seconds):
    for path in Path(".cache").rglob("*.csv"):
        os.utime(path, (time.time() - seconds,) * 2)


def test_a_set_is_downloaded_once_in_two_hours(cli, server):
    for age_s, downloads in ((0, 1), (7100, 1), (7300, 2)):
        age_the_cache(age_s)
        assert cli("fetch", 31113, "--url", server.url, "--out", "new.csv").status == 0
        assert server.asked == ["/gp.php?CATNR=31113&FORMAT=CSV"] * downloads
        assert eosn.read_elements("new.csv") == eosn.read_elements(TLE)[:1]


def test_a_group(server):
    assert [s.number for s in eosn.fetch_elements(group="Resource", url=server.url)] == [31113]
    assert server.asked == ["/gp.php?GROUP=resource&FORMAT=CSV"]


@pytest.mark.parametrize(
    ("reply", "status", "message"),
    [
        ((403, GOOD), 1, "answered 403"),
        ((500, ""), 1, "answered 500"),
        ((301, ""), 1, "answered 301"),
        ((206, GOOD), 1, "answered 206"),
        ((200, GOOD, 50), 1, "the download failed"),
        ((200, "<html>Sign in</html>"), 2, "HTML page"),
    ],
)
def test_a_failure_stops_at_once_and_replaces_nothing(cli, server, reply, status, message):
    assert cli("fetch", 31113, "--url", server.url).status == 0
    before = {path: path.read_bytes() for path in Path().rglob("*.csv")}
    age_the_cache(7300)
    server.reply = reply
    outcome = cli("fetch", "31113,32382", "--url", server.url)
    assert (outcome.status, len(server.asked)) == (status, 2)
    assert message in outcome.err
    assert {path: path.read_bytes() for path in Path().rglob("*.csv")} == before


def test_a_bad_request_is_never_sent(cli, server):
    assert cli("fetch", "--url", server.url).status == cli("fetch", "31113,ISS", "--url", server.url).status == 2
    assert server.asked == []
