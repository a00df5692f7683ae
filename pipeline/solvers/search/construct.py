"""A first schedule, made greedily."""

import numpy as np

from pipeline.arrays.network import Network, longest_from, value_at, worst_loss
from pipeline.arrays.occupancy import hold, is_free
from pipeline.solvers.pricing import price_of
from pipeline.solvers.search.state import Plan
from pipeline.tools.compiled import Array, kernel


@kernel
def send_in_turn(net: Network, plan: Plan, tasks: Array) -> None:
    """Give each task the free column with the best value less price, if any is free."""
    for task in tasks:
        column, best = plan.sent[task], -np.inf
        for number in range(net.first_option[task], net.first_option[task + 1]):
            option = net.options[number]
            for start in range(option.first, option.last + 1):
                for slots in range(option.shortest, longest_from(option, start) + 1):
                    price = price_of(plan.tariff, option, start, slots)
                    if net.reward[task] - price <= best:
                        break
                    value = value_at(net, option, slots, worst_loss(net, option, start, slots))
                    if value > 0 and value - price > best:
                        if not is_free(net, plan.holder, option, start, slots):
                            break
                        best = value - price
                        column.option, column.start, column.slots, column.value = number, start, slots, value
        if column.slots:
            hold(plan.holder, net.options[column.option], column.start, column.slots, task)
