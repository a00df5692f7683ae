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
from pipeline.tools.records import records

_FREE = -1


class Feedback(NamedTuple):
    """How a satellite's bid follows its quota."""

    most: Array  # by how much each satellite's bid changes at most
    slots: float  # it does so when it is this many slots off its quota
    memory: float  # a shortfall or an excess of more slots than this is forgotten when a track opens
    share: float
    virtual: float


class _Board(NamedTuple):
    tracks: Array  # by antenna, and then by time
    antennas: Array  # its range of tracks, which shrinks as they close, and where its path ahead ends
    order: Array  # in which they take their turns
    last: Array  # each antenna's last contact
    written_at: Array  # where that stands among the contacts
    holder: Array  # the antenna that holds each satellite in each slot, or plans to
    given: Array  # what each satellite's contacts so far could carry
    contacts: Array
    count: Array  # of those


class Dispatcher:
    """Makes valid contacts for all antennas. It keeps its large arrays from one call to the next."""

    def __init__(self, net: Network) -> None:
        self._net = net
        self._tracks = np.concatenate([own.view(np.uint8) for own in net.antennas]).view(net.tracks.dtype)
        self._first_track = np.cumsum([0] + [len(own) for own in net.antennas])
        self._holder = np.empty((len(net.satellites), net.slots), np.int32)
        lengths = self._tracks["closes"] - self._tracks["opens"]
        typical = min(float(np.median(lengths)) if len(lengths) else 1, 360)
        self._step = max(1, round(typical / 5))
        self._ahead = 2 * self._step + 20 * net.setup + int(net.tracks["shortest"].max(initial=1))
        if net.money_cost and net.tracks["fee"].any():
            self._ahead = max(self._ahead, int(typical * 1.5))

    def contacts(self, bids: Bids, feedback: Feedback, penalty: float) -> Array:
        """The contacts in order of time, booked ones included."""
        net = self._net
        count = len(net.antennas)
        antennas = records(count, first_track=np.int64, end_track=np.int64, busy_until=np.int64)
        antennas["first_track"], antennas["end_track"] = self._first_track[:-1], self._first_track[1:]
        last = np.concatenate([contact_of_the_past(own) for own in net.antennas]).astype(new_contacts(0).dtype)
        last["track"] += np.where(last["track"] >= 0, antennas["first_track"], 0).astype(np.int32)
        self._holder[:] = _FREE
        board = _Board(
            tracks=self._tracks,
            antennas=antennas,
            order=np.arange(count),
            last=last,
            written_at=np.full(count, _FREE),
            holder=self._holder,
            given=np.zeros(len(net.satellites)),
            contacts=new_contacts(count * net.slots),
            count=np.zeros(1, np.int64),
        )
        reach = self._step + self._ahead
        most_tracks = int(np.diff(self._first_track).max())
        trellis = new_trellis(most_tracks, reach * len(net.satellites), reach, len(net.satellites))
        terms = Terms(net.setup, net.money_cost, penalty)
        _dispatch(board, trellis, bids, feedback, terms, net.now, net.slots, self._step, self._ahead)
        found = as_tracks(self._tracks, board.contacts[: board.count[0]])
        return joined(found, net.tracks[net.tracks["is_booked"]])


@kernel
def _dispatch(
    board: _Board,
    trellis: Trellis,
    bids: Bids,
    feedback: Feedback,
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
                _ask_for_bids(board, trellis, bids, feedback, number, trellis.lanes[lane])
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
def _ask_for_bids(board: _Board, trellis: Trellis, bids: Bids, feedback: Feedback, antenna: int, lane: Record) -> None:
    """Give a lane's cells their gains, and withdraw the antenna's earlier claims on them."""
    track = board.tracks[lane.track]
    satellite = track.satellite
    top = bids.data.shape[1] - 1
    per_slot = max(bids.data[quality_of(bids, track, (track.opens + track.closes) // 2), top], 1e-3)
    if lane.first == track.opens:
        present = bids.prices[bids.period[satellite, lane.first]]
        least = present.quota_before - feedback.memory * per_slot
        board.given[satellite] = min(max(board.given[satellite], least), present.quota + feedback.memory * per_slot)
    given = board.given[satellite]

    for slot in range(lane.first, lane.end):
        cell = trellis.cells[lane.cell + slot]
        if board.holder[satellite, slot] == antenna:
            board.holder[satellite, slot] = _FREE
        if board.holder[satellite, slot] != _FREE:
            cell.gain = BARRED
            continue
        cell.gain = bid(bids, track, slot) - feedback.share * bids.transmitter[satellite, slot]
        carries = bids.data[quality_of(bids, track, slot), top]
        shortfall = (bids.prices[bids.period[satellite, slot]].quota - given) / per_slot / feedback.slots
        if carries > 0:
            cell.gain += feedback.most[satellite] * min(max(shortfall, -1.0), 1.0)
        given += feedback.virtual * carries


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
        board.written_at[antenna] = board.count[0]
        board.contacts[board.count[0]].track = contact.track
        board.contacts[board.count[0]].start = contact.start
        board.count[0] += 1
    board.contacts[board.written_at[antenna]].end = last.end
    for slot in range(contact.start, last.end):
        board.given[track.satellite] += bids.data[quality_of(bids, track, slot), bids.data.shape[1] - 1]
