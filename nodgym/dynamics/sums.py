"""Sums over the edges of a network, as sparse matrices that kernels apply to every lane.

An all-to-all network goes through hubs: one total over all agents, from which each takes away its
own part. A network that differs between lanes lists every pair and switches each with a gate.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nodgym._checks import Bools, Floats, Ints
from nodgym._jit import inner
from nodgym.dynamics.elementary import multiply_add
from nodgym.networks import Network

Gates = NDArray[np.uint8]  # row i * agents + k says whether i heeds k

_FEW_AGENTS = 3  # up to here, listing the pairs is less work than a hub


class Sums(NamedTuple):
    """Compressed rows. The first `hubs` are totals, which are appended to the `inputs`."""

    start: Ints
    column: Ints
    gain: Floats
    gate: Ints  # -1 for an entry that is always on
    inputs: int
    hubs: int


class Edges(NamedTuple):
    """Edges between agents; the agent numbered `n_agents` is the hub."""

    n_agents: int
    heeder: Ints
    heeded: Ints
    sign: Floats  # -1 where an agent takes its own part away from the hub's
    weight: Floats
    listed: Ints  # the edge's place in the network's list; 0 for an implicit one
    gate: Ints
    members: Ints  # whom the hub sums


class Entries(NamedTuple):
    """A sparse matrix. Hubs are the rows below 0, and the columns from `inputs` on."""

    row: Ints
    column: Ints
    gain: Floats
    gate: Ints
    edge: Ints  # where it came from; -1 in a hub's row
    outputs: int
    inputs: int
    hubs: int


def select_edges(
    network: Network,
    heeders: Bools | None = None,
    heeded: Bools | None = None,
    *,
    diagonal: bool = False,
    gated: bool = False,
) -> Edges:
    """The edges from some agents to some others, and with `diagonal` to themselves."""
    n = network.n_agents
    heeders = np.ones(n, bool) if heeders is None else heeders
    heeded = np.ones(n, bool) if heeded is None else heeded
    i, k = network._heeders, network._heeded
    listed = np.flatnonzero(heeders[i] & np.where(i == k, diagonal, heeded[k]))
    i, k, weight = i[listed], k[listed], network._weights[listed]
    sign, members = np.ones(len(i)), np.zeros(0, np.int64)
    if network._everyone and heeded.any():
        if gated or n <= _FEW_AGENTS:
            more_i, more_k = np.nonzero(np.outer(heeders, heeded) & ~np.eye(n, dtype=bool))
            more_sign = np.ones(len(more_i))
        else:
            members = np.flatnonzero(heeded)
            readers, own = np.flatnonzero(heeders), np.flatnonzero(heeders & heeded)
            more_i = np.concatenate([readers, own])
            more_k = np.concatenate([np.full(len(readers), n), own])
            more_sign = np.where(more_k == n, 1.0, -1.0)
        i, k = np.concatenate([i, more_i]), np.concatenate([k, more_k])
        sign = np.concatenate([sign, more_sign])
        weight = np.concatenate([weight, np.full(len(more_i), network._everyone)])
        listed = np.concatenate([listed, np.zeros_like(more_i)])
    gate = np.where(gated & (i != k), i * n + k, -1)
    return Edges(n, i, k, sign, weight, listed, gate, members)


def expand(edges: Edges, blocks: Floats) -> Entries:
    """The matrix that has, for each edge, its block [edge, row, column]."""
    _, height, width = blocks.shape
    edge, row, column = np.nonzero(blocks)
    hubs = width if len(edges.members) and len(edge) else 0
    hub = np.repeat(np.arange(hubs), len(edges.members))
    none = np.full(len(hub), -1)
    return Entries(
        row=np.concatenate([hub - hubs, edges.heeder[edge] * height + row]),
        column=np.concatenate(
            [np.tile(edges.members, hubs) * width + hub, edges.heeded[edge] * width + column]
        ),
        gain=np.concatenate([np.ones(len(hub)), edges.sign[edge] * blocks[edge, row, column]]),
        gate=np.concatenate([none, edges.gate[edge]]),
        edge=np.concatenate([none, edge]),
        outputs=edges.n_agents * height,
        inputs=edges.n_agents * width,
        hubs=hubs,
    )


def compress(entries: Entries) -> Sums:
    order = np.argsort(entries.row, kind="stable")
    start = np.searchsorted(entries.row[order], np.arange(-entries.hubs, entries.outputs + 1))
    picked = (entries.column[order], entries.gain[order], entries.gate[order])
    return Sums(start, *picked, entries.inputs, entries.hubs)


@inner
def apply(sums: Sums, values: Floats, gates: Gates, out: Floats) -> None:
    """out = sums @ values, in each lane. `values` has spare rows for the hubs."""
    lanes = values.shape[1]
    for row in range(len(sums.start) - 1):
        total = values[sums.inputs + row] if row < sums.hubs else out[row - sums.hubs]
        for b in range(lanes):
            total[b] = 0.0
        for entry in range(sums.start[row], sums.start[row + 1]):
            source, gain = values[sums.column[entry]], sums.gain[entry]
            if sums.gate[entry] < 0:
                for b in range(lanes):
                    total[b] = multiply_add(gain, source[b], total[b])
            else:
                gate = gates[sums.gate[entry]]
                for b in range(lanes):
                    total[b] = multiply_add(gain * gate[b], source[b], total[b])
