"""Share the antennas out among the satellites, by their bids.

The antennas take turns. Each finds its best path a little way ahead, around the satellites that the others hold, and
keeps only the first step of it. At the best prices many bids are equal, so a satellite bids a little more while it has
had less than its quota, and a little less afterwards.
"""

from typing import NamedTuple

import numpy as np

from pipeline.flow.planner.bids import Bids, bid, quality_of
from pipeline.flow.planner.network import Network
from pipeline.flow.planner.paths import (
    BARRED,
    Terms,
    Trellis,
    as_tracks,
    contact_of_the_past,
    find_path,
    lay_lanes,
    new_contacts,
    new_trellis,
)
from pipeline.flow.planner.tracks import joined
from pipeline.tools.compiled import Array, Record, inlined, kernel
from pipeline.tools.records import offsets, pick, records

_FREE = -1
_STEPS_PER_TRACK = 5
_LONGEST_TRACK = 360  # slots; a longer one counts as no more, for the length of a step
_SETUPS_AHEAD = 20  # the longer a turn takes, the further an antenna must look to see whether it pays
# The feedback is full at so many slots off the quota. More than that is forgotten when a track opens, since data that
# had no room is lost for good.
_FULL_FEEDBACK_SLOTS = 30.0
_TRANSMITTER_SHARE = 0.9  # of that price is charged, so that a satellite which two antennas want is still worth holding


class _Board(NamedTuple):
    tracks: Array  # by antenna, and then by time
    antennas: Array  # its range of tracks, which shrinks as they close, and where its path ahead ends
    order: Array  # in which they take their turns
    last: Array  # each antenna's last contact
    written_at: Array  # where that stands among the contacts
    holder: Array  # the antenna that holds each satellite in each slot, or plans to
    feedback: Array
    given: Array  # what each satellite's contacts so far could carry
    contacts: Array
    written: Array  # how many of those there are


class Dispatcher:
    """Makes valid contacts for all antennas."""

    def __init__(self, net: Network) -> None:
        self._net = net
        free = net.tracks[~net.tracks["is_booked"]]
        self._tracks = pick(free, np.argsort(free["antenna"], kind="stable"))
        self._first_track = offsets(free["antenna"], len(net.antennas))
        lengths = net.tracks["closes"] - net.tracks["opens"]
        typical = int(min(np.median(lengths), _LONGEST_TRACK)) if len(lengths) else 1
        self._step = max(1, typical // _STEPS_PER_TRACK)
        self._ahead = 2 * self._step + _SETUPS_AHEAD * net.setup + int(free["shortest"].max(initial=1))
        if net.money_cost and free["fee"].any():  # a fee is earned back over a whole pass
            self._ahead += typical

    def contacts(self, bids: Bids, feedback: Array, penalty: float) -> Array:
        """The contacts in order of time, booked ones included.

        Args:
            bids: The satellites' prices and quotas.
            feedback: The most that each satellite adds to its bid, or takes off it, for its quota.
            penalty: The value that each contact costs beside its fee.
        """
        net = self._net
        count = len(net.antennas)
        antennas = records(count, first_track=np.int64, end_track=np.int64, busy_until=np.int64)
        antennas["first_track"], antennas["end_track"] = self._first_track[:-1], self._first_track[1:]
        last = new_contacts(count)
        for number, (first, end, _) in enumerate(antennas.tolist()):
            last[number] = contact_of_the_past(self._tracks[first:end], first)[0]
        board = _Board(
            tracks=self._tracks,
            antennas=antennas,
            order=np.arange(count),
            last=last,
            written_at=np.full(count, _FREE),
            holder=np.full((len(net.satellites), net.slots), _FREE, np.int32),
            feedback=feedback,
            given=np.zeros(len(net.satellites)),
            contacts=new_contacts(count * net.slots),
            written=np.zeros(1, np.int64),
        )
        reach = min(self._step + self._ahead, net.slots)
        most_tracks = int(np.diff(self._first_track).max())
        trellis = new_trellis(most_tracks, reach * len(net.satellites), reach, len(net.satellites))
        terms = Terms(net.setup, net.money_cost, penalty)
        _dispatch(board, trellis, bids, terms, net.now, net.slots, self._step, self._ahead)
        found = as_tracks(self._tracks, board.contacts[: board.written[0]])
        return joined(found, net.tracks[net.tracks["is_booked"]])


@kernel
def _dispatch(
    board: _Board,
    trellis: Trellis,
    bids: Bids,
    terms: Terms,
    now: int,
    slots: int,
    step: int,
    ahead: int,
) -> None:
    for step_start in range(now, slots, step):
        step_end = min(step_start + step, slots)
        end = min(step_end + ahead, slots)
        _idle_ones_first(board)
        for turn in range(len(board.order)):
            number = board.order[turn]
            antenna = board.antennas[number]
            first = max(step_start, board.last[number].end)
            if first >= step_end:
                continue
            while antenna.first_track < antenna.end_track and board.tracks[antenna.first_track].closes <= first:
                antenna.first_track += 1
            lanes = lay_lanes(trellis, board.tracks, antenna.first_track, antenna.end_track, first, end)
            for lane in range(lanes):
                _ask_for_bids(board, trellis, bids, number, trellis.lanes[lane])
            count = find_path(trellis, board.tracks, lanes, first, end, terms, board.last[number])
            antenna.busy_until = trellis.path[0].end if count else 0
            for place in range(count - 1, -1, -1):
                _claim(board, bids, number, trellis.path[place], step_end)


@inlined
def _idle_ones_first(board: _Board) -> None:
    """Insertion sort. A satellite that rises then goes to an idle antenna, and does not push another off a busy one."""
    order = board.order
    for turn in range(1, len(order)):
        number = order[turn]
        place = turn
        while place > 0 and board.antennas[order[place - 1]].busy_until > board.antennas[number].busy_until:
            order[place] = order[place - 1]
            place -= 1
        order[place] = number


@inlined
def _ask_for_bids(board: _Board, trellis: Trellis, bids: Bids, antenna: int, lane: Record) -> None:
    """Give a lane's cells their gains, and withdraw the antenna's earlier claims on them."""
    track = board.tracks[lane.track]
    satellite = track.satellite
    top = bids.data.shape[1] - 1
    scale = _FULL_FEEDBACK_SLOTS * max(bids.data[quality_of(bids, track, (track.opens + track.closes) // 2), top], 1e-3)
    if lane.first == track.opens:
        present = bids.prices[bids.period[satellite, lane.first]]
        least = present.quota_before - scale
        board.given[satellite] = min(max(board.given[satellite], least), present.quota + scale)
    given = board.given[satellite]

    for slot in range(lane.first, lane.end):
        cell = trellis.cells[lane.cell + slot]
        if board.holder[satellite, slot] == antenna:
            board.holder[satellite, slot] = _FREE
        if board.holder[satellite, slot] != _FREE:
            cell.gain = BARRED
            continue
        cell.gain = bid(bids, track, slot) - _TRANSMITTER_SHARE * bids.transmitter[satellite, slot]
        shortfall = (bids.prices[bids.period[satellite, slot]].quota - given) / scale
        if bids.data[quality_of(bids, track, slot), top] > 0:
            cell.gain += board.feedback[satellite] * min(max(shortfall, -1.0), 1.0)


@inlined
def _claim(board: _Board, bids: Bids, antenna: int, contact: Record, step_end: int) -> None:
    """Claim a contact's satellite. If it starts within this step, keep it to the step's end or its shortest length."""
    track = board.tracks[contact.track]
    for slot in range(contact.start, contact.end):
        board.holder[track.satellite, slot] = antenna
    if contact.start >= step_end:
        return
    last = board.last[antenna]
    if last.track != contact.track or last.end != contact.start:
        last.track = contact.track
        last.start = contact.start
        board.written_at[antenna] = _FREE
    last.end = min(contact.end, max(step_end, last.start + track.shortest))
    if board.written_at[antenna] == _FREE:
        board.written_at[antenna] = board.written[0]
        board.contacts[board.written[0]].track = contact.track
        board.contacts[board.written[0]].start = contact.start
        board.written[0] += 1
    board.contacts[board.written_at[antenna]].end = last.end
    for slot in range(contact.start, last.end):
        board.given[track.satellite] += bids.data[quality_of(bids, track, slot), bids.data.shape[1] - 1]
