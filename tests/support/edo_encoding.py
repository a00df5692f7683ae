"""EDO's encoding of a problem, for the tests of its inner parts."""

import pipeline as eosn
from pipeline.paper.chromosomes import encode
from pipeline.tools.budget import Budget


def edo_encoding(problem, levels, lam=0.3):
    net = problem.network(lam)
    run = eosn.Run(problem, problem.method.replace(genetic={"power_levels": levels}), Budget(None, 1))
    return encode(net, eosn.EDO()._choices(run, net), levels)
