"""Standby groups in which several members run, or that share spares, failure by failure."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from reldsl.numeric.simulation.plan import SpareGroup
from reldsl.scalars.arrays import Array

_WAITING, _GONE = -1, -2


def group_lives(lives: Array, groups: Sequence[SpareGroup], random: np.random.Generator) -> Array:
    """`lives` has a row for each member, were it to run from the start. So has the result for
    each group.
    """
    count, size = lives.shape
    everyone, left, now = np.arange(size), lives.copy(), np.zeros(size)
    dormant = np.zeros((count, 1))
    role = np.full((count, size), _GONE)
    for group in groups:
        dormant[list(group.members)], role[list(group.members)] = group.dormant, _WAITING
    for index, group in enumerate(groups):
        role[list(group.members[: group.running])] = index
    ends = np.full((len(groups), size), np.inf)
    for _ in range(count):
        speeds = np.where(role == _WAITING, dormant, role != _GONE)
        waits = np.where((left <= 0) & (role != _GONE), 0.0, left / speeds)
        waits[role == _GONE] = np.inf
        failing = waits.argmin(axis=0)
        wait = waits[failing, everyone]
        happens = wait < np.inf
        now = now + wait
        left -= speeds * np.where(happens, wait, 0.0)
        served = np.where(happens, role[failing, everyone], _GONE)
        role[failing[happens], everyone[happens]] = _GONE
        for index, group in enumerate(groups):
            members = np.array(group.members)
            is_ready = (role[members] == _WAITING) & (left[members] > 0)
            asks = (served == index) & (ends[index] == np.inf)
            takes = asks & is_ready.any(axis=0) & (random.random(size) < group.switch)
            role[members[is_ready.argmax(axis=0)][takes], everyone[takes]] = index
            ends[index] = np.where(asks & ~takes, now, ends[index])
        if ((ends < np.inf).all(axis=0) | ~happens).all():
            break
    return ends


def group_extremes(members: Sequence[Array], group: SpareGroup) -> Array:
    """The shortest and the longest life, as 0, 1 or infinity, from those of the members."""
    lives = np.array(members)
    with_spares, alone = np.sort(lives, axis=0)[-group.running], lives[: group.running].min(axis=0)
    return np.array(
        [(alone, with_spares)[group.switch == 1][0], (alone, with_spares)[group.switch > 0][1]]
    )
