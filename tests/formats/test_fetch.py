"""`eosn fetch`, against a server on the loopback interface only."""

import os
import time
from pathlib import Path

import pytest
from helpers import TLE
from servers import GOOD, UNKNOWN

import pipeline as eosn


def age_the_cache(seconds):
    for path in Path(".cache").rglob("*.*"):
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
        ((404, "Not Found"), 1, "answered 404, 'Not Found'; check --url"),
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


def test_an_unknown_number_is_named_and_those_before_it_are_kept(cli, server):
    for _ in range(2):
        outcome = cli("fetch", "31113,99998", "--url", server.url, "--out", "new.csv")
        assert (outcome.status, len(server.asked)) == (0, 2)
        assert "warning: CelesTrak has no elements for 99998" in outcome.err
        assert eosn.read_elements("new.csv") == eosn.read_elements(TLE)[:1]


def test_nothing_is_asked_after_a_404_until_the_list_is_mended(server):
    for _ in range(2):
        with pytest.raises(eosn.InputError, match=r"no elements for 99998 .* so 31113, 32382 went unasked"):
            eosn.fetch_elements([99998, 31113, 32382], url=server.url)
        assert len(server.asked) == 1
    assert len(eosn.fetch_elements([31113], url=server.url)) == 1


def test_sixty_unknown_numbers_in_a_call_each_draw_three_errors(server):
    server.reply = UNKNOWN
    for number in range(1, 61):
        with pytest.raises((eosn.InputError, eosn.FetchError), match="No GP data found"):
            eosn.fetch_elements([number], url=server.url)
    assert len(server.asked) == 3


@pytest.mark.parametrize("status", [206, 301, 403, 404, 429, 503])
def test_after_a_refusal_nothing_at_all_is_asked_for_two_hours(server, status):
    kept = eosn.fetch_elements([31113], url=server.url)
    server.reply = (status, "")
    for number in (1, 1, 2):
        with pytest.raises(eosn.FetchError, match=f"answered {status}"):
            eosn.fetch_elements([number], url=server.url)
    assert (eosn.fetch_elements([31113], url=server.url), len(server.asked)) == (kept, 2)
    age_the_cache(7300)
    server.reply = (200, GOOD)
    assert eosn.fetch_elements([2], url=server.url) == kept


@pytest.mark.parametrize("reply", [UNKNOWN, (200, "No GP data found"), (200, 'Invalid query: "GROUP=nope"')])
def test_with_nothing_known_nothing_is_written(cli, server, reply):
    server.reply = reply
    outcome = cli("fetch", "--group", "nope", "--url", server.url, "--out", "new.csv")
    assert (outcome.status, Path("new.csv").exists()) == (2, False)
    assert f"no elements for the group 'nope' ({reply[1]!r})" in outcome.err


def test_a_refusal_is_shown_and_not_asked_for_again_within_two_hours(cli, server):
    server.reply = (403, "<html><head><title>403</title></head><body><p>Data has not\n updated</p></body></html>")
    for age_s, requests in ((0, 1), (7100, 1), (7300, 2)):
        age_the_cache(age_s)
        outcome = cli("fetch", 31113, "--url", server.url)
        assert (outcome.status, len(server.asked)) == (1, requests)
        assert "answered 403, 'Data has not updated'" in outcome.err


def test_a_bad_request_is_never_sent(cli, server):
    assert cli("fetch", "--url", server.url).status == cli("fetch", "31113,ISS", "--url", server.url).status == 2
    assert server.asked == []
