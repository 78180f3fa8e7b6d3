"""How time and memory grow at ten times the size. Linear growth is a factor of 10."""

import resource
import sys
import tracemalloc
from functools import partial

import gymnasium
import numpy as np
from timing import timed, verdict

import nodgym
from nodgym import games, networks


def simulate(agents, sparse=True):
    graph = networks.erdos_renyi(agents, 10 / agents) if sparse else networks.complete(agents)
    model = nodgym.OpinionModel(
        games.public_goods(agents), 1 if sparse else 10 / agents, weights=graph
    )
    model.simulate(np.random.default_rng(0).normal(size=(agents, 2)), [1, 2])


def crowd(agents):
    nodgym.play(games.public_goods(agents), ["opinion"] * agents, 50)


def batch(copies):
    env = gymnasium.make_vec("nodgym/PrisonersDilemma-v0", copies)
    env.reset(seed=0)
    for _ in range(100):
        env.step(np.zeros(copies, int))


def rounds(count):
    nodgym.play(games.prisoners_dilemma(), ["opinion", "grim"], count, 1000)


def cost(work, size):
    seconds = min(timed(partial(work, size))[0] for _ in range(3))
    tracemalloc.start()
    work(size)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([seconds, peak])


simulate(100_000)
resident = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
    1 if sys.platform == "darwin" else 1024
)
verdict("GB for 100,000 agents and a million edges, whole process", resident / 1e9, most=1)
for name, work, size in [
    ("edges", simulate, 10_000),
    ("all-to-all agents, continuous", partial(simulate, sparse=False), 10_000),
    ("all-to-all agents, repeated game", crowd, 10_000),
    ("batch", batch, 100_000),
    ("rounds", rounds, 500),
]:
    growth = cost(work, 10 * size) / cost(work, size)
    verdict(f"time, 10 x the {name}", growth[0], most=15)
    verdict(f"memory, 10 x the {name}", growth[1], most=11)
