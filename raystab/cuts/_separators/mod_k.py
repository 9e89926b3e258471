"""Mod-k cuts of the known inequalities, for k = 2, 3, 5 and 7."""

from raystab.cuts._chvatal_gomory.mod_k import PRIMES, separate_mod_k
from raystab.cuts._dense import Cuts
from raystab.cuts._separators.point import Point


def separate(point: Point, most: int) -> Cuts:
    found = [Cuts.none(len(point.x))]
    for k in PRIMES:
        if sum(cuts.size for cuts in found) < most and not point.deadline.expired():
            found.append(separate_mod_k(point.rows, point.x, k, point.rng, most))
    return point.best(*Cuts.stack(found), most)
