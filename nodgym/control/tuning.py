"""Chooses a law's parameters by search."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from nodgym import _checks
from nodgym.control.episodes import TUNING, checked_task, evaluate, even_starts, seed_for
from nodgym.dynamics.feedback import Law
from nodgym.envs.attention_task import AttentionTask

CANDIDATES, EPISODES = 64, 128

# Each stage's share of the candidates, and of each range that it searches around the best so far.
# The first overshoots, so that the ends of a range are tried too.
_STAGES = ((0.5, 1.2), (0.25, 0.4), (0.25, 0.15))


def tune(
    task: AttentionTask,
    family: Callable[..., Law],
    ranges: Mapping[str, tuple[float, float]] | None = None,
    *,
    candidates: int = CANDIDATES,
    episodes: int = EPISODES,
    seed: int = 0,
) -> Any:
    """The best of some controllers `family(**parameters)`, with each parameter within its range.

    The built-in laws bring their own ranges. All candidates play the same starts, which are not
    those of `evaluate` with this seed.
    """
    from scipy.stats import qmc

    names, (lowest, highest) = _box(checked_task(task), family, ranges)
    count, own_seed = _checks.integer("candidates", candidates, 4), seed_for(TUNING, seed)
    starts = even_starts(task, _checks.integer("episodes", episodes, 1), own_seed)
    sampler = qmc.Halton(len(names), seed=np.random.default_rng(own_seed))
    best, centre, winner = -np.inf, (lowest + highest) / 2, None
    for share, width in _STAGES:
        offsets = width * (highest - lowest) * (sampler.random(round(share * count)) - 0.5)
        for point in (centre + offsets).clip(lowest, highest):
            law = family(**dict(zip(names, point.tolist(), strict=True)))
            reward = evaluate(task, law, episodes, own_seed, opinions=starts).rewards.mean()
            if reward > best:
                best, centre, winner = reward, point, law
    return winner


def _box(task: AttentionTask, family: Any, ranges: Any) -> tuple[list[str], _checks.Floats]:
    if ranges is None and hasattr(family, "_ranges"):
        ranges = family._ranges(task.max_attention)
    if not isinstance(ranges, Mapping) or not ranges:
        raise ValueError("ranges must be a dict that gives each parameter its (low, high)")
    box = _checks.array("ranges", list(ranges.values()))
    if box.shape[1:] != (2,) or (box[:, 0] > box[:, 1]).any():
        raise ValueError("each of ranges must be (low, high)")
    return list(ranges), box.T
