"""The plain way to empty recorders, as a peer for the planner of flowing data.

A free antenna turns to the satellite in view that holds the oldest data. It stays until the window closes or nothing
is left, but for no less than the station's shortest contact. Data goes oldest first, at full power, while the battery
can afford it. A task is recorded as far as it fits, and under `split` only if all of it does. Data past its deadline
is deleted.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from pipeline import Problem
from pipeline.flow.planner.ladders import Spacing
from pipeline.flow.planner.network import Battery, build_network
from pipeline.flow.planner.tracks import price
from pipeline.tools.records import records

NONE = -1


class Outcome(NamedTuple):
    objective: float
    contacts: int
    mean_latency_s: float


def first_in_first_out(problem: Problem) -> Outcome:
    """Simulate a problem that has no bookings and no past."""
    net = build_network(problem, problem.method.lam, Spacing(1, 2))
    own_tasks = [np.sort(satellite.tasks, order=["start", "end"]) for satellite in net.satellites]
    tasks = np.concatenate(own_tasks)
    fields = dict.fromkeys(["oldest", "next", "end", "busy_until"], np.int64)
    crafts = records(len(own_tasks), pauses=bool, **fields, **dict.fromkeys(["room", "charge", "capacity"], float))
    crafts["end"] = np.cumsum([len(own) for own in own_tasks])
    crafts["oldest"] = crafts["next"] = crafts["end"] - [len(own) for own in own_tasks]
    gain, reserve = np.zeros((2, len(crafts), net.slots + 1), np.float32)
    for craft, satellite in zip(crafts, net.satellites, strict=True):
        battery = satellite.battery or Battery(np.inf, np.inf, 0, np.zeros(net.slots))
        craft["room"], craft["pauses"] = satellite.storage, satellite.pauses
        craft["charge"], craft["capacity"] = battery.initial, battery.capacity
        gain[satellite.number, :-1] = battery.gain
        reserve[satellite.number] = battery.reserve()

    size = tasks["at_once"] + tasks["per_slot"] * (tasks["end"] - tasks["start"])
    data = records(len(tasks), waits=float, sent=float, arrived=float, is_declined=bool)
    contacts = np.zeros(len(net.antennas) * net.slots, net.tracks.dtype)
    link = (net.qualities, net.safe.data[:, -1], net.safe.energy[:, -1])
    count, energy = _simulate(net.tracks, link, net.setup, net.is_split, crafts, gain, reserve, tasks, data, contacts)

    has_arrived = data["sent"] >= size * (1 - 1e-9)
    earned = tasks["value"] @ has_arrived if net.is_split else tasks["density"] @ data["sent"]
    value = earned - net.energy_cost * energy - net.money_cost * price(contacts[:count])
    latency = (data["arrived"] - tasks["end"]).clip(0)[has_arrived & (size > 0)].mean()
    return Outcome(net.objective(value), count, latency * problem.grid.slot_s)


@njit
def _simulate(tracks, link, setup, is_split, crafts, gain, reserve, tasks, data, contacts):
    qualities, carries, takes = link
    antennas = tracks["antenna"].max() + 1
    present = np.full(antennas, NONE)  # each antenna's contact
    last_end, last_satellite = np.full(antennas, -setup), np.full(antennas, NONE)
    in_view, opened, count, energy = [0][:0], 0, 0, 0.0
    for slot in range(gain.shape[1] - 1):
        while opened < len(tracks) and tracks[opened].opens <= slot:
            in_view.append(opened)
            opened += 1
        in_view = [number for number in in_view if tracks[number].closes > slot]
        for number in range(len(crafts)):
            crafts[number].charge += gain[number, slot]
            _record(crafts[number], tasks, data, slot, is_split)

        def can_send(track, slot=slot):
            craft, quality = crafts[track.satellite], qualities[track.quality_at + slot * track.varies]
            has_data = craft.oldest < craft.next and data[craft.oldest].waits > 0
            is_charged = craft.charge - takes[quality] >= reserve[track.satellite, slot + 1]
            return has_data and is_charged and carries[quality] > 0

        for antenna in range(antennas):
            if present[antenna] != NONE:
                contact = contacts[present[antenna]]
                if slot == contact.closes or (slot - contact.opens >= contact.shortest and not can_send(contact)):
                    contact.closes = last_end[antenna] = crafts[contact.satellite].busy_until = slot
                    present[antenna] = NONE
        while True:
            best, oldest = NONE, np.inf
            for number in in_view:
                track = tracks[number]
                craft = crafts[track.satellite]
                has_turned = last_satellite[track.antenna] == track.satellite or slot >= last_end[track.antenna] + setup
                is_free = present[track.antenna] == NONE and craft.busy_until <= slot and has_turned
                is_possible = is_free and slot + track.shortest <= track.closes and can_send(track)
                if is_possible and tasks[craft.oldest].start < oldest:
                    best, oldest = number, tasks[craft.oldest].start
            if best == NONE:
                break
            track = tracks[best]
            contacts[count] = track
            contacts[count].opens = slot
            present[track.antenna], last_satellite[track.antenna] = count, track.satellite
            crafts[track.satellite].busy_until = track.closes
            count += 1

        for number in present:
            if number != NONE and can_send(contacts[number]):
                contact = contacts[number]
                quality = qualities[contact.quality_at + slot * contact.varies]
                used = takes[quality] * _send(crafts[contact.satellite], data, slot, carries[quality])
                crafts[contact.satellite].charge -= used
                energy += used
        for craft in crafts:
            craft.charge = min(craft.charge, craft.capacity)
    return count, energy


@njit
def _record(craft, tasks, data, slot, is_split):
    while craft.next < craft.end and tasks[craft.next].start < slot + 1:
        task = tasks[craft.next]
        size = task.at_once + task.per_slot * (task.end - task.start)
        data[craft.next].is_declined = is_split and size > craft.room
        craft.next += 1
    for number in range(craft.oldest, craft.next):
        task, own = tasks[number], data[number]
        if task.deadline <= slot:
            craft.room += own.waits
            own.waits, own.is_declined = 0.0, True
        if task.end >= slot and not own.is_declined and not (craft.pauses and craft.busy_until > slot):
            comes = task.at_once * (task.start == slot)
            comes += task.per_slot * max(0, min(task.end, slot + 1) - max(task.start, slot))
            own.waits += min(comes, craft.room)
            craft.room -= min(comes, craft.room)
        if number == craft.oldest and own.waits == 0 and (own.is_declined or task.end <= slot):
            craft.oldest += 1


@njit
def _send(craft, data, slot, capacity):
    """Returns the share of the slot that is used."""
    left = capacity
    for number in range(craft.oldest, craft.next):
        size = min(left, data[number].waits)
        if size > 0:
            left -= size
            craft.room += size
            data[number].waits -= size
            data[number].sent += size
            data[number].arrived = slot + 1 - left / capacity
    return 1 - left / capacity
