"""The lowest upper bound that the exact search can prove with a given amount of work.

A search that is cut off proves little, since its open subtrees are bounded hardly better than the root.
So the tree is searched to its end several times, each time for sets above a lower floor. The work grows
about exponentially as the floor falls, which tells how far the next step can go.
"""

import math

from raystab._deadline import Deadline
from raystab.solvers._exact.frontier import advance, upper_bound, whole_tree
from raystab.solvers._exact.tree import Frontier, Problem

# A step aims at this many times the work of the one before, and the last at this share of what is left.
_GROWTH, _LAST_SHARE = 10, 0.7
_LEAST_WORK = 20_000
# Steps are in the floor's logarithm. The work's logarithm rises at least this many times as fast.
_LONGEST_STEP, _LEAST_RATE = 0.12, 7


def descend(problem: Problem, best: Frontier, work: int, deadline: Deadline) -> tuple[Frontier, int]:
    """From the best set known, as a frontier's floor and vertices: the best set then, and an upper bound."""
    tree = whole_tree(problem)
    first = advance(problem, best._replace(subtrees=tree), work=max(1, work // 200), deadline=deadline)
    if not first.subtrees:
        return first, first.floor
    best, upper = first, upper_bound(problem, first.subtrees, first.floor)
    tree, spent, cost, step = first.subtrees, first.work, _LEAST_WORK, _LONGEST_STEP
    while upper > best.floor and spent < work and not deadline.expired():
        floor = max(best.floor, upper - max(1, round(upper * -math.expm1(-step))))
        trial = advance(problem, Frontier(tree, floor), work=work - spent, deadline=deadline)
        while trial.subtrees and trial.floor + 1 < upper and trial.work < 1.3 * (work - spent):
            # The step was too long. The rest of the tree is searched with a higher floor.
            trial = trial._replace(floor=(trial.floor + upper) // 2) if trial.vertices is None else trial
            if deadline.expired():
                break
            trial = advance(problem, trial, work=trial.work + 1 + (work - spent) // 10, deadline=deadline)
        spent += trial.work
        if trial.vertices is not None:
            best = trial
        if trial.subtrees:
            break
        rate = max(math.log(max(trial.work / cost, 1)) * upper / max(1, upper - trial.floor), _LEAST_RATE)
        upper, cost = min(upper, trial.floor), max(cost, trial.work)
        aim = _LAST_SHARE * (work - spent)
        if aim < 1.5 * cost:
            break
        step = min(
            math.log((aim if aim < 2 * _GROWTH * cost else _GROWTH * cost) / cost) / rate,
            _LONGEST_STEP * (1 + (cost > 10 * _LEAST_WORK)),
        )
    return best._replace(work=spent), upper
