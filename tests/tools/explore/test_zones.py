"""Each operation on zones, against the same operation on the sets of timings that they stand for."""

import itertools
import random

import pytest
from fdirlab.tools.search.timed.zones import Loop, Move, Zones, bounded

MOST = 5


def timings(zone):
    every = itertools.product([0], *[range(2 * MOST + 1)] * (len(zone.matrix) - 1))
    pairs = [(i, j, most) for i, row in enumerate(zone.matrix) for j, most in enumerate(row)]
    return {left for left in every if all(left[i] - left[j] <= most for i, j, most in pairs)}


def some_zone(dice, zones, timers):
    places = range(timers + 1)
    matrix = tuple(tuple(MOST if i and i != j else 0 for j in places) for i in places)
    for _ in range(dice.randrange(4)):
        matrix = bounded(matrix, *dice.sample(places, 2), dice.randint(-3, 3)) or matrix
    return zones.of(matrix)


@pytest.mark.parametrize("seed", range(40))
def test_splitting_moving_and_waiting(seed):
    dice, zones = random.Random(seed), Zones()
    zone = some_zone(dice, zones, 3)
    held = timings(zone)
    by_first = {}
    for left in held:
        by_first.setdefault(left.index(0, 1) if 0 in left[1:] else 0, set()).add(left)
    assert {place: timings(part) for place, part in zones.split(zone)} == by_first

    move = Move((0, 3, 0), (0, 0, 4), 0)
    moved = {(0, left[3], 4) for left in held}
    assert timings(zones.after(zone, move, None, False)) == moved
    waited = {(0, a - wait, b - wait) for _, a, b in moved for wait in range(min(a, b) + 1)}
    assert timings(zones.after(zone, move, None, True)) == waited
    gone_round = {(0, less, 4) for _, slow, _ in moved for less in range(slow + 1)}
    assert timings(zones.after(zone, move, Loop(4, (1,), 0), False)) == gone_round


def test_two_zones_are_joined_just_where_their_union_is_a_zone():
    dice, zones, outcomes = random.Random(1), Zones(), set()
    for _ in range(400):
        one, other = some_zone(dice, zones, 2), some_zone(dice, zones, 2)
        both, places = timings(one) | timings(other), range(3)
        hull = zones.of(tuple(tuple(max(left[i] - left[j] for left in both) for j in places) for i in places))
        is_zone = timings(hull) == both
        assert zones.union(one, other) is (hull if is_zone else None)
        assert one.within(other) == (timings(one) <= timings(other))
        outcomes.add((is_zone, one.within(other) or other.within(one)))
    assert len(outcomes) == 3
