"""The paper's claims, each put to a computation."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from nodgym import analysis, games, networks
from nodgym.dynamics.lanes import from_rows
from nodgym.dynamics.model import OpinionModel
from nodgym.report.paper import Paper, dilemma


class Claim(NamedTuple):
    claim: str
    measured: str
    holds: bool


def check(paper: Paper) -> list[Claim]:
    parts = (_bifurcations(paper), _basins(paper), _random_graphs(paper), _formulas())
    return [
        Claim(claim, measured, bool(holds)) for part in parts for claim, measured, holds in part
    ]


Checked = Iterator[tuple[str, str, Any]]


def _bifurcations(paper: Paper) -> Checked:
    branches = [branch for diagram in paper.diagrams.values() for branch in diagram.branches]
    stable = np.concatenate([b.stable[b.opinions[..., 0].max(axis=1) < 0] for b in branches])
    yield (
        "Mutual defection is always stable (Fig. 1)",
        f"at {stable.sum()} of {len(stable)} points",
        stable.all(),
    )
    folds = [analysis.cooperation_threshold(model) for model, _ in paper.first_models.values()]
    text = f"folds at {_series(folds[:2])} for CC = 15, 30"
    yield "A higher reward for cooperating needs less attention", text, folds[1] < folds[0]
    text = f"folds at {_series(folds[2:])} for a = 40, 10"
    yield "A smaller stake needs less attention", text, folds[3] < folds[2]
    steep = analysis.cooperation_threshold(
        dilemma(0).replace(weights=networks.complete(2, weight=500))
    )
    text = f"fold at {steep:.4g} with weight 500, against 2.5"
    yield (
        "With large weights, 2u above the temptation sustains cooperation",
        text,
        2.5 < steep < 2.55,
    )
    graphs = [networks.regular(20, degree, seed=paper.seed) for degree in (4, 8, 16)]
    needed = [
        analysis.critical_attention(OpinionModel(games.public_goods(), weights=g)) for g in graphs
    ]
    text = f"u* = {_series(needed)} for K = 4, 8, 16"
    yield "More neighbours need less attention (Corollary 2)", text, _rises(needed[::-1])


def _basins(paper: Paper) -> Checked:
    shares = [basins.cooperative.mean() for basins in paper.dilemma_basins.values()]
    yield (
        "At r = 20 everyone ends up defecting",
        f"{shares[0]:.1%} of starts cooperate",
        not shares[0],
    )
    text = f"shares {_series(shares)} for r = 20, 10, 0"
    yield "Temptation shrinks cooperation's basin", text, _rises(shares)
    ends = [e for basins in paper.dilemma_basins.values() for e in basins.equilibria]
    gap = max(np.ptp(end.strategies[:, 0]) for end in ends)
    yield "Both agents' maps are the same", f"they differ by at most {gap:.1g}", gap < 1e-9
    basins = paper.dilemma_basins[0]
    reach = basins.axis[basins.cooperative[-1]].min()
    text = f"at r = 0, an opinion of {basins.axis[-1]:g} wins over partners down to {reach:.3g}"
    yield "A nice agent forgives, but can be provoked", text, basins.axis[0] < reach < 0
    models = (dilemma(0).replace(attention=u) for u in (5, 10, 20))
    shares = [analysis.basin_map(model).cooperative.mean() for model in models]
    text = f"shares {_series(shares)} for u = 5, 10, 20"
    yield "Attention enlarges cooperation's basin", text, _rises(shares)
    shares = [basins.cooperative.mean() for basins in paper.stag_basins.values()]
    text = f"share {shares[0]:.3g} to {shares[-1]:.3g} over {len(shares)} values of u"
    yield "Attention enlarges the stag's basin", text, _rises(shares, strictly=False)


def _random_graphs(paper: Paper) -> Checked:
    cells = np.array([sweep.cooperators for sweep in paper.sweeps.values()])
    means = cells.mean(axis=(1, 2))
    yield (
        "Larger stakes lower cooperation (Fig. 3)",
        f"means {_series(means)} for a = 40, 20, 10",
        _rises(means),
    )
    for axis, cause in ((1, "More links raise"), (2, "A kinder start raises")):
        thirds = [part.mean() for part in np.array_split(cells, 3, axis=axis)]
        yield (
            f"{cause} cooperation (Fig. 3)",
            f"means {_series(thirds)} by thirds of the axis",
            _rises(thirds),
        )


def _formulas() -> Checked:
    """Each printed formula beside what equation (4) does."""
    rate = OpinionModel(games.public_goods()).vector_field(np.zeros((20, 2)))[0, 0]
    printed = -10 * (1 - 2 / 20)
    text = f"dz/dt = {rate:g} in public goods, against {printed:g}"
    yield "The bias is b1 - b2 (equations 10 to 12, 16)", text, np.isclose(rate, printed)

    def critical(p: float) -> float:
        game = games.prisoners_dilemma(cc=35 + p)
        return analysis.critical_attention(OpinionModel(game, weights=[[0.5, 1], [1, 0.5]]))

    slope, printed = (critical(0.1) - critical(-0.1)) / 0.2, -1 / (4 * 0.5)
    text = f"{slope:.4g} at alpha = 0.5, against {printed:g}"
    yield "du*/dp = -<w, A^ v> / (4 alpha S'(0)) (Theorem 2)", text, np.isclose(slope, printed)

    branch = analysis.equilibria(OpinionModel(games.matrix(np.zeros((2, 2))), 1.01))[-1].opinions[
        0, 0
    ]
    printed = np.sqrt(0.01 / 2)
    text = f"the branch at u = 1.01 is at {branch:.5f}, against {printed:.5f}"
    yield "The cubic term of equation 16", text, np.isclose(branch, printed, rtol=0.05)

    unbiased = OpinionModel(games.matrix([[-5, 5], [5, -5]]), 3)  # Fig. 1a's p, without its bias
    growth = np.linalg.eigvals(unbiased.jacobian(from_rows(np.zeros(2), 2))).real.max()
    u = analysis.critical_attention(unbiased)
    text = f"at p = -20, u* = {u:.3g} but u = 3 has the eigenvalue {growth:+.3g}"
    yield "Neutral opinions are stable for all u < u* (Theorem 2)", text, growth < 0


def _series(values: Iterable[float]) -> str:
    return ", ".join(f"{value:.4g}" for value in values)


def _rises(values: Any, strictly: bool = True) -> bool:
    steps = [after - before for before, after in pairwise(values)]
    return min(steps) > 0 if strictly else min(steps) >= 0 < max(steps)
