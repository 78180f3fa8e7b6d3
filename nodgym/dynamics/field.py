"""The right-hand side of equation (4), projected onto relative opinions:

    dz_ij/dt = d_i * (-z_ij + u_i * sum_k S(A_ik z_kj) + U_ij(x) - the mean of these over j)

U is affine in x. Its value at the uniform strategy, and whatever else is constant, is the `drive`.
"""

import math
from typing import NamedTuple

import numpy as np

from nodgym._checks import Bools, Floats, Ints
from nodgym._jit import entry, inner
from nodgym.dynamics.elementary import exp_of_negative, tanh
from nodgym.dynamics.lanes import width_of
from nodgym.dynamics.sums import Edges, Gates, Sums, apply, compress, expand, select_edges
from nodgym.games import Game

SATURATIONS = ("tanh", "gaussian")

# With two strategies, what a 2 x 2 block adds to the one row z_0 for each unit of z_0.
_FOLD = np.array([[0.5, -0.5], [-0.5, 0.5]])


class Social(NamedTuple):
    """sum_k S(A_ik z_k). S is odd, so each S(|A| z_k) is computed once for all who heed k."""

    source: Ints
    scale: Floats
    gaussian: bool
    sums: Sums


class Field(NamedTuple):
    """What all lanes share."""

    n_strategies: int
    width: int
    social: Social
    payoff: Sums  # of x - 1 / n_strategies


class Systems(NamedTuple):
    """What each lane has for itself, as (blocks, rows, lanes)."""

    opinions: Floats
    drive: Floats
    attention: Floats
    resistance: Floats
    temperature: Floats
    self_weight: Floats  # one more term S(alpha z_i); it has no rows if there is none
    gates: Gates


def social_term(edges: Edges, n_strategies: int, saturation: str) -> Social:
    width, weight = width_of(n_strategies), edges.weight
    if weight.ndim == 1:
        blocks = weight[:, None, None] * np.eye(width)
    else:
        blocks = weight if weight.ndim == 3 else weight[:, :, None] * np.eye(n_strategies)
    entries = expand(edges, blocks)
    scale, gain = np.abs(entries.gain), np.sign(entries.gain)
    if entries.hubs:
        scale[entries.edge < 0] = abs(weight[-1])  # the implicit edges come last
    if blocks.shape[1] != width:
        gain *= _FOLD[entries.row % 2, entries.column % 2]
        entries = entries._replace(
            row=entries.row // 2,
            column=entries.column // 2,
            outputs=edges.n_agents,
            inputs=edges.n_agents,
        )
    direct = entries.column < entries.inputs
    scales, scale_id = np.unique(scale[direct], return_inverse=True)
    kinds = max(len(scales), 1)
    sources, source_id = np.unique(entries.column[direct] * kinds + scale_id, return_inverse=True)
    column = entries.column - entries.inputs + len(sources)
    column[direct] = source_id
    sums = compress(entries._replace(column=column, gain=gain, inputs=len(sources)))
    return Social(sources // kinds, scales[sources % kinds], saturation == "gaussian", sums)


def payoff_blocks(
    game: Game, heeders: Bools | None = None, heeded: Bools | None = None
) -> tuple[Edges, Floats]:
    """Some edges of the game graph, and the weighted table of each."""
    edges = select_edges(game.graph, heeders, heeded)
    tables = game._tables if len(game._tables) == 1 else game._tables[edges.listed]
    return edges, edges.weight[:, None, None] * tables


def build_field(game: Game, social: Social, edges: Edges, tables: Floats) -> Field:
    if game.n_strategies == 2:
        relative = (tables * _FOLD).sum(axis=(1, 2), keepdims=True)
    else:
        # Only differences between strategies count. In public goods this leaves nothing to sum.
        relative = tables - tables[:, :1]
    payoff = compress(expand(edges, relative))
    return Field(game.n_strategies, width_of(game.n_strategies), social, payoff)


def scratch_rows(field: Field, n_agents: int) -> int:
    """The rows of working memory that `rate` needs."""
    inputs = max(sums.inputs + sums.hubs for sums in (field.social.sums, field.payoff))
    return n_agents * field.width + max(inputs, n_agents * field.width) + 2


@inner
def logit_choice(opinions: Floats, temperature: Floats, out: Floats, spare: Floats) -> None:
    """Equation (1) for one agent: `out` gets a row for each strategy. `spare` has two rows."""
    lanes = opinions.shape[1]
    if len(opinions) == 1:
        z, first, second = opinions[0], out[0], out[1]
        for b in range(lanes):
            odds = exp_of_negative(-2.0 * abs(z[b]) / temperature[b])
            likelier = 1.0 / (1.0 + odds)
            first[b] = likelier if z[b] >= 0.0 else odds * likelier
            second[b] = odds * likelier if z[b] >= 0.0 else likelier
        return
    top, total = spare[0], spare[1]
    for b in range(lanes):
        top[b], total[b] = opinions[0, b], 0.0
    for z in opinions:
        for b in range(lanes):
            top[b] = z[b] if z[b] > top[b] else top[b]
    for j in range(len(opinions)):
        z, x = opinions[j], out[j]
        for b in range(lanes):
            x[b] = exp_of_negative((z[b] - top[b]) / temperature[b])
            total[b] += x[b]
    for j in range(len(opinions)):
        x = out[j]
        for b in range(lanes):
            x[b] /= total[b]


@inner
def _saturate(values: Floats, gaussian: bool) -> None:
    if gaussian:
        for b in range(len(values)):
            values[b] = math.erf(values[b] * math.sqrt(0.5))
    else:
        for b in range(len(values)):
            values[b] = tanh(values[b])


@inner
def social_pull(social: Social, seen: Floats, gates: Gates, spare: Floats, out: Floats) -> None:
    """out = sum_k S(A_ik z_k), where z is `seen`."""
    for index in range(len(social.source)):
        z, scale, value = seen[social.source[index]], social.scale[index], spare[index]
        for b in range(len(z)):
            value[b] = scale * z[b]
        _saturate(value, social.gaussian)
    apply(social.sums, spare, gates, out)


@inner
def centre(rows: Floats, width: int, mean: Floats) -> None:
    """Make each agent's rows sum to zero. One row alone is relative already."""
    if width == 1:
        return
    for first in range(0, len(rows), width):
        for b in range(len(mean)):
            mean[b] = 0.0
        for row in rows[first : first + width]:
            for b in range(len(mean)):
                mean[b] += row[b] / width
        for row in rows[first : first + width]:
            for b in range(len(mean)):
                row[b] -= mean[b]


@inner
def rate(field: Field, systems: Systems, block: int, z: Floats, work: Floats, out: Floats) -> None:
    """dz/dt at the opinions `z`, for the lanes of one block."""
    rows, lanes = z.shape
    width, gates = field.width, systems.gates[block]
    payoffs, spare, values = work[:rows], work[rows : rows + 2], work[rows + 2 :]

    social_pull(field.social, z, gates, values, out)
    if systems.self_weight.shape[1]:
        for row in range(rows):
            alpha, own = systems.self_weight[block, row // width], spare[0]
            for b in range(lanes):
                own[b] = alpha[b] * z[row, b]
            _saturate(own, field.social.gaussian)
            for b in range(lanes):
                out[row, b] += own[b]

    if len(field.payoff.gain):
        for first in range(0, rows, width):
            eta = systems.temperature[block, first // width]
            if width == 1:
                for b in range(lanes):
                    values[first, b] = 0.5 * tanh(z[first, b] / eta[b])
            else:
                logit_choice(z[first : first + width], eta, values[first : first + width], spare)
                for x in values[first : first + width]:
                    for b in range(lanes):
                        x[b] -= 1.0 / width
    apply(field.payoff, values, gates, payoffs)

    for row in range(rows):
        u, d = systems.attention[block, row // width], systems.resistance[block, row // width]
        result, drive, payoff, own = out[row], systems.drive[block, row], payoffs[row], z[row]
        for b in range(lanes):
            result[b] = d[b] * (u[b] * result[b] + (payoff[b] + drive[b]) - own[b])
    centre(out, width, spare[0])


@entry
def rates(field: Field, systems: Systems, work: Floats, out: Floats) -> None:
    for block in range(len(out)):
        rate(field, systems, block, systems.opinions[block], work, out[block])
