import numpy as np
import pytest
from oracles import pd

import nodgym
from nodgym import policies

axelrod = pytest.importorskip("axelrod")

TWINS = {
    "tit-for-tat": "TitForTat",
    "tit-for-two-tats": "TitFor2Tats",
    "suspicious-tit-for-tat": "SuspiciousTitForTat",
    "grim": "Grudger",
    "win-stay-lose-shift": "WinStayLoseShift",
    "always-cooperate": "Cooperator",
    "always-defect": "Defector",
    "alternator": "Alternator",
}


def in_axelrod(first, second):
    match = axelrod.Match([getattr(axelrod, name)() for name in (first, second)], 40)
    return [[int(move == axelrod.Action.D) for move in pair] for pair in match.play()]


@pytest.mark.parametrize("name", TWINS)
def test_built_ins_match_axelrod_move_for_move(name):
    for other, twin in TWINS.items():
        assert nodgym.play(pd(), [name, other], 40).moves[0].tolist() == in_axelrod(
            TWINS[name], twin
        )
    for guest in ("CyclerCCCDCD", "Prober", "Gradual", "ThueMorse"):
        moves = nodgym.play(pd(), [name, f"axelrod:{guest}"], 40, 2).moves
        assert moves.tolist() == [in_axelrod(TWINS[name], guest)] * 2


def test_a_stochastic_guest_follows_the_seed():
    players = [policies.Axelrod(axelrod.Random()), "opinion"]
    first, again, other = (nodgym.play(pd(), players, 30, 2, seed).moves for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert (first != other).any()
    assert (first[0] != first[1]).any()
