"""The best contacts for a cleared stretch of one antenna, made of unsent tasks.

The tracks are taken one after another, roughly in order of time, and the tasks of each in order of their start ranges.
Dynamic programming then chooses which of them go, when and for how long, and pays a set-up between two tracks.
"""

from pipeline.arrays.network import Network, value_of
from pipeline.arrays.occupancy import measure_room
from pipeline.solvers.bound.prices import level_price, varies_by_start
from pipeline.solvers.bound.strides import next_duration, stride
from pipeline.solvers.search.accounts import Accounts, book_changes
from pipeline.solvers.search.candidates import longest_worthwhile, pick_options, pick_tracks
from pipeline.solvers.search.state import State, Workspace, place
from pipeline.solvers.search.stretches import Index, Scratch
from pipeline.tools.compiled import Record, inlined, unsigned

_NOTHING = -1


@inlined
def fill_stretch(
    net: Network,
    state: State,
    work: Workspace,
    accounts: Accounts | None,
    index: Index,
    scratch: Scratch,
    stretch: Record,
) -> None:
    """Find the best path of contacts through a cleared stretch, and send its tasks."""
    if work.move[0].checks_levels:
        book_changes(net, state, work, accounts)
    ready = scratch.ready
    last_time = stretch.end - stretch.first + net.setup
    for time in range(last_time + 1):
        ready[time].value = 0.0
        ready[time].step = _NOTHING

    used_steps = 0
    for turn in range(pick_tracks(net, work, index, scratch, stretch)):
        number = scratch.tracks[turn].number
        first = max(net.tracks[number].opens, stretch.first)
        end = min(net.tracks[number].closes, stretch.end)
        tasks = pick_options(net, state, work, accounts, index, scratch, number, first, end)
        if tasks > 0:
            _add_contact(net, state, work, scratch, stretch, net.tracks[number], tasks, used_steps)
            used_steps += tasks * (end - first + 1)

    column = scratch.column[0]
    number = ready[last_time].step
    while number != _NOTHING:
        step = scratch.steps[number]
        option = net.options[step.option]
        column.option = step.option
        column.antenna = stretch.antenna
        column.start = step.start
        column.slots = step.slots
        column.value = value_of(net, option, step.start, step.slots)
        if not state.sent[option.task].slots:  # two tracks of one satellite may both have chosen it
            place(net, state, work, column)
        number = step.previous


@inlined
def _add_contact(
    net: Network, state: State, work: Workspace, scratch: Scratch, stretch: Record, track: Record, tasks: int, step: int
) -> None:
    """Improve `ready` by ending packings with a contact on one track. Its steps are stored from `step` on."""
    ready = scratch.ready
    within = scratch.within
    first = max(track.opens, stretch.first)
    end = min(track.closes, stretch.end)
    measure_room(net, state.holder, track, stretch.antenna, first, end, work.room)

    shift = first - stretch.first  # `within` counts time from `first`, and `ready` from the stretch's start
    for time in range(end - first + 1):
        within[time].value = ready[shift + time].value
        within[time].step = ready[shift + time].step
    for turn in range(tasks):
        _add_task(net, state, work, scratch, scratch.options[turn], first, end, step + turn * (end - first + 1))
    for time in range(stretch.end - first + 1):
        packing = within[min(time, end - first)]
        after_setup = ready[shift + time + net.setup]
        if packing.value > after_setup.value:
            after_setup.value = packing.value
            after_setup.step = packing.step


@inlined
def _add_task(
    net: Network, state: State, work: Workspace, scratch: Scratch, pick: Record, first: int, end: int, first_step: int
) -> None:
    """Improve `within` by ending packings with one task."""
    option = net.options[pick.number]
    within = scratch.within
    before = scratch.before  # so that the task cannot follow itself
    earliest = max(option.first, first)
    for time in range(earliest - first, end - first):
        before[unsigned(time)].value = within[unsigned(time)].value
        before[unsigned(time)].step = within[unsigned(time)].step
    varies = varies_by_start(net, option)
    longest = min(longest_worthwhile(net, state, option), min(end, option.closes) - earliest)
    longer = option.shortest
    while longer <= longest:
        slots = longer
        longer = next_duration(net, option, slots)
        latest = min(option.last, min(end, option.closes) - slots)
        middle = (earliest + latest) // 2  # the levels' prices hardly change within a contact
        bonus = pick.bonus - work.move[0].level_weight * level_price(
            net.levels, net, state.prices, option, middle, slots
        )
        gain = bonus + value_of(net, option, middle, slots)
        for start in range(earliest, latest + 1 if varies or gain > 0 else 0, stride(option.shortest)):
            time = start - first
            if varies:
                gain = bonus + value_of(net, option, start, slots)
            after = within[unsigned(time + slots)]
            if before[unsigned(time)].value + gain > after.value and work.room[unsigned(time)] >= slots:
                after.value = before[unsigned(time)].value + gain
                after.step = first_step + time + slots
                step = scratch.steps[unsigned(after.step)]
                step.option = pick.number
                step.start = start
                step.slots = slots
                step.previous = before[unsigned(time)].step
    for time in range(1, end - first + 1):  # the antenna may also wait
        earlier = within[unsigned(time - 1)]
        later = within[unsigned(time)]
        if earlier.value > later.value:
            later.value = earlier.value
            later.step = earlier.step
