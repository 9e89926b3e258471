"""A graph laid out for the exact search, and its renumbering into a smaller and better ordered one.

A *table* is one run of int64 words: the number of vertices, their names, their weights, and their rows of
neighbours as bitsets. A `View` points into it.
"""

from typing import NamedTuple

from raystab.solvers._bitset import popcount, trailing_zeros
from raystab.solvers._words import Pointer, assign, clear, compiled, flip, inlined, local_set, shifted

# A sort key holds its vertex in this many low bits, so that finding the largest is a plain maximum.
_VERTEX_BITS = 16
# Weights guide the order on a scale from 0 to this.
_LEVELS = 1024.0


class View(NamedTuple):
    size: int
    words: int
    names: Pointer
    weights: Pointer
    rows: Pointer


@inlined
def view_at(table: Pointer) -> View:
    size = table[0]
    names = shifted(table, 1)
    return View(size, (size + 63) >> 6, names, shifted(names, size), shifted(names, 2 * size))


@inlined
def table_length(size: int) -> int:
    return 1 + size * (2 + ((size + 63) >> 6))


@compiled
def list_members(bits: Pointer, words: int, listed: Pointer) -> int:
    """Write the members of a set in increasing order; return how many they are."""
    count = 0
    for w in range(words):
        word = bits[w]
        while word:
            listed[count] = 64 * w + trailing_zeros(word)
            word &= word - 1
            count += 1
    return count


@compiled
def _sort(view: View, kept: Pointer, order: Pointer, count: int, room: Pointer, unit: int) -> None:
    """Put last the vertex whose neighbours weigh most, and so on among the rest: a degeneracy order.

    The search branches on the last vertices, and those leave the least behind when they are chosen.
    """
    keys, slot, pull = room, shifted(room, view.size), shifted(room, 2 * view.size)
    heaviest = 1
    for i in range(count):
        heaviest = max(heaviest, view.weights[order[i]])
    for i in range(count):
        slot[order[i]] = i
        pull[order[i]] = int(view.weights[order[i]] * (_LEVELS / heaviest) + 1) << _VERTEX_BITS
    for i in range(count):
        vertex, total = order[i], 0
        for w in range(view.words):
            word = view.rows[vertex * view.words + w] & kept[w]
            if unit:
                total, word = total + popcount(word) * pull[vertex], 0
            while word:
                total += pull[64 * w + trailing_zeros(word)]
                word &= word - 1
        # A sixteenth more of the first total breaks later ties in favour of vertices that began higher.
        keys[i] = total + pull[vertex] + (total >> (_VERTEX_BITS + 4) << _VERTEX_BITS) + vertex
    left = local_set()
    assign(left, kept, view.words)
    for place in range(count - 1, -1, -1):
        top = 0
        for i in range(count):
            top = max(top, keys[i])
        vertex = order[place] = top & ((1 << _VERTEX_BITS) - 1)
        keys[slot[vertex]], step = -1, pull[vertex]
        flip(left, vertex, view.words)
        for w in range(view.words):
            word = view.rows[vertex * view.words + w] & left[w]
            while word:
                keys[slot[64 * w + trailing_zeros(word)]] -= step
                word &= word - 1


@compiled
def renumber(old: View, kept: Pointer, table: Pointer, room: Pointer, unit: int, sort: bool) -> None:
    """Write the table of the subgraph on `kept`, in degeneracy order if `sort` is set.

    `room` has four words for each vertex of `old`.
    """
    order, place = room, shifted(room, old.size)
    count = table[0] = list_members(kept, old.words, order)
    if sort:
        _sort(old, kept, order, count, place, unit)
    new = view_at(table)
    for i in range(count):
        place[order[i]] = i
    clear(new.rows, count * new.words)
    for i in range(count):
        vertex, column, bit = order[i], shifted(new.rows, i >> 6), 1 << (i & 63)
        new.names[i], new.weights[i] = old.names[vertex], old.weights[vertex]
        for w in range(old.words):
            word = old.rows[vertex * old.words + w] & kept[w]
            while word:
                column[place[64 * w + trailing_zeros(word)] * new.words] |= bit
                word &= word - 1
