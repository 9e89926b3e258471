"""The two ways to pick each round's cuts: the paper's, and one that spends a growing budget."""

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raystab._context import Context
from raystab.cuts._chvatal_gomory.mip import separate_by_mip
from raystab.cuts._chvatal_gomory.rounding import tableau_cuts
from raystab.cuts._dense import Cuts
from raystab.methods._shared.relaxation import Relaxation
from raystab.methods._shared.strengthening import Strengthening
from raystab.solvers._exact.tree import UNLIMITED

_VIOLATED = 1e-4
_CANDIDATES, _CLIQUE_ROUNDS, _STALL_ROUNDS = 12, 1, 20
# A subproblem's first work for each pair of vertices, which takes about as long as the linear program.
_FIRST_WORK, _MOST_FIRST_WORK = 300, 300_000_000
# Smaller coefficients make a search quicker, and the loss from rounding is small beside a loose side's.
_LOOSE, _LOOSE_COEFFICIENT = 0.2, 25


class Settings(NamedTuple):
    """The parameters of `cg-strengthened`, with every default filled in."""

    rounds: float
    cuts_per_round: int
    max_support: float
    max_coefficient: int
    separation_limit: float
    subproblem_limit: float
    min_gain: float = 0.01
    cut_violation: float = 0.2


def paper_settings(n: int) -> Settings:
    support, separation, subproblem = (0.9, 5, 100) if n <= 200 else (0.7, 50, 150)
    return Settings(30, 1, support, 1000, separation, subproblem)


def tuned_settings(context: Context) -> Settings:
    return Settings(math.inf, max(2, context.workers), 1, 50, 2, math.inf)


def paper_rounds(
    relaxation: Relaxation, cuts: Strengthening, context: Context, settings: Settings
) -> Iterator[bool]:
    """Algorithm 1. After each round, yield whether to stop for want of gain."""
    program = relaxation.program
    while True:
        n, before = len(program.x), program.bound
        with relaxation.timed("separation_seconds"):
            chosen = _sparsest(tableau_cuts(program, relaxation.rng, n), relaxation, settings)
            tableau = chosen.size
            if not chosen.size or chosen.supports[0] > settings.max_support * n:
                found = _sparsest(_by_mip(relaxation, context, settings), relaxation, settings)
                if found.size and (not chosen.size or found.supports[0] < chosen.supports[0]):
                    chosen, tableau = found, 0
        if not chosen.size:
            return
        relaxation.stats["tableau_cuts"] += tableau
        cuts.add(_groups(chosen, chosen.size), UNLIMITED, settings.subproblem_limit)
        relaxation.solve()
        yield before - program.bound < settings.min_gain


def tuned_rounds(
    relaxation: Relaxation, cuts: Strengthening, context: Context, settings: Settings
) -> Iterator[bool]:
    """Rounds of several tableau cuts, each the most promising of a dozen. Yield as `paper_rounds` does.

    The gap has two parts: right-hand sides that lie above their best known sets, and what more cuts of the
    same quality would close. The subproblems' work doubles when the first is the greater. When they are too
    hard to give violated cuts at all, the support shrinks.
    """
    program, count, n = relaxation.program, settings.cuts_per_round, len(relaxation.program.x)
    work, support = min(_FIRST_WORK * n * n, _MOST_FIRST_WORK), settings.max_support
    bounds = deque([math.inf], maxlen=_STALL_ROUNDS + 1)
    while True:
        x, largest = program.x, settings.max_coefficient
        with relaxation.timed("separation_seconds"):
            found = tableau_cuts(program, relaxation.rng, count * _CANDIDATES // 2).violated(x, _VIOLATED)
            tableau = found.size > 0
            found = _trimmed(found if tableau else _by_mip(relaxation, context, settings), x, support)
            found = found.scaled_to(min(largest, _LOOSE_COEFFICIENT) if cuts.looseness > _LOOSE else largest)
        if not (groups := _groups(found.distinct(), count)):
            return
        relaxation.stats["tableau_cuts"] += tableau * len(groups)
        violated = cuts.add(groups, work, settings.subproblem_limit)
        relaxation.solve(_CLIQUE_ROUNDS)
        if cuts.looseness > 0:
            lagging = not violated or (1 + cuts.looseness) ** 2 * cuts.lower > program.bound
            work = min(int(work * (1.1 + 0.9 * lagging)), UNLIMITED)
        support = 0.8 * support if cuts.looseness > _LOOSE and not violated else support / 0.95
        support = min(support, settings.max_support)
        bounds.append(program.bound)
        yield cuts.looseness == 0 and bounds[0] - bounds[-1] < settings.min_gain


def _groups(found: Cuts, count: int) -> list[Cuts]:
    return [found.select(slice(first, None, count)) for first in range(min(count, found.size))]


def _by_mip(relaxation: Relaxation, context: Context, settings: Settings) -> Cuts:
    deadline, seed = context.deadline.within(settings.separation_limit), int(relaxation.rng.integers(2**31))
    return separate_by_mip(
        relaxation.cliques, relaxation.program.x, deadline, settings.cut_violation, seed
    ).cuts


def _sparsest(found: Cuts, relaxation: Relaxation, settings: Settings) -> Cuts:
    """The violated cuts with the least support. Ties go to the least angle with the objective."""
    found = found.violated(relaxation.program.x, _VIOLATED)
    cosines = found.lhs @ relaxation.weights / np.linalg.norm(found.lhs, axis=1)
    order = np.lexsort((-cosines, found.supports))[: settings.cuts_per_round]
    return found.select(order).scaled_to(settings.max_coefficient)


def _trimmed(found: Cuts, x: NDArray[np.float64], share: float) -> Cuts:
    """Each cut on no more than this share of the vertices: those that add most to its value at x."""
    lhs = found.lhs.copy()
    np.put_along_axis(lhs, np.argsort(-lhs * (x + 0.01), axis=1)[:, math.ceil(share * len(x)) :], 0, axis=1)
    return Cuts(lhs, found.rhs)
