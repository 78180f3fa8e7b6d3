import numpy as np
import pytest

import nodgym
from nodgym import games, networks, policies

PD = games.prisoners_dilemma()


def scripted(moves, n_strategies=2):
    """A machine that plays these moves in turn."""
    after = (1 + np.arange(len(moves))) % len(moves)
    table = np.broadcast_to(after[:, None, None], (len(moves), n_strategies, n_strategies))
    return policies.Machine(np.eye(n_strategies)[list(moves)], table)


def answers(player, script):
    result = nodgym.play(PD, [player, scripted(["CD".index(m) for m in script])], len(script))
    return "".join("CD"[move] for move in result.moves[0, :, 0])


@pytest.mark.parametrize(
    ("player", "expected"),
    [
        ("tit-for-tat", "CCDCDDCCDDD"),
        ("suspicious-tit-for-tat", "DCDCDDCCDDD"),
        ("tit-for-two-tats", "CCCCCDCCCDD"),
        ("grim", "CCDDDDDDDDD"),
        ("win-stay-lose-shift", "CCDDCDDDCDC"),
        ("always-cooperate", "CCCCCCCCCCC"),
        ("always-defect", "DDDDDDDDDDD"),
        ("alternator", "CDCDCDCDCDC"),
        (policies.Opinion(attention=1000, resistance=1000, initial_opinion=1000), "CCDCDDCCDDD"),
        (policies.Opinion(attention=0, temperature=1e-6), "CCCDDDDDDDD"),
        (policies.Opinion(temperature=1e-6), "CCDCDDDCDDD"),
    ],
)
def test_transcript(player, expected):
    assert answers(player, "CDCDDCCDDDC") == expected


@pytest.mark.parametrize(
    ("player", "odds"),
    [
        ("generous-tit-for-tat", [1, 1 / 3, 1, 1 / 3]),  # Nowak and Sigmund's
        ("extortion", [8 / 9, 1 / 2, 1 / 3, 0]),  # Stewart and Plotkin's Extort-2
        ("random", [1 / 2] * 4),
    ],
)
def test_odds_after_each_outcome_under_axelrod_s_payoffs(player, odds):
    moves = nodgym.play(games.prisoners_dilemma(3, 0, 5, 1), [player, "random"], 50, 4000).moves
    outcome, cooperated = 2 * moves[:, :-1, 0] + moves[:, :-1, 1], moves[:, 1:, 0] == 0
    np.testing.assert_allclose(
        [cooperated[outcome == o].mean() for o in range(4)], odds, atol=0.015
    )


@pytest.mark.parametrize("other", ["always-cooperate", "random", "win-stay-lose-shift"])
def test_extortion_takes_twice_the_other_s_gain(other):
    own, theirs = nodgym.play(PD, ["extortion", other], 5000, 100).payoffs.mean(axis=(0, 1)) - 5
    assert own == pytest.approx(2 * theirs, abs=0.3)


@pytest.mark.parametrize(
    ("rule", "shares"),
    [("proportional", [0.25, 0.5, 0.25]), ("majority", [0, 1, 0]), ("harsh", [0, 0, 1])],
)
def test_group_rules(rule, shares):
    players = [policies.Classic("tit-for-tat", rule), *(scripted([m], 3) for m in (0, 1, 1, 2))]
    moves = nodgym.play(games.public_goods(5, 3), players, 2, 10_000).moves[:, 1, 0]
    np.testing.assert_allclose(np.bincount(moves, minlength=3) / 10_000, shares, atol=0.02)


@pytest.mark.parametrize("rule", ["proportional", "majority", "harsh"])
def test_tit_for_tat_heeds_only_its_neighbours(rule):
    players = ["always-defect", *[policies.Classic("tit-for-tat", rule)] * 3]
    game, ring = games.public_goods(4), networks.ring(4, directed=True)
    assert nodgym.play(game, players, 3, network=ring).moves[0, 2].tolist() == [1, 0, 1, 1]
    assert not nodgym.play(game, players, 3, network=np.zeros((4, 4))).moves[..., 1:].any()


def test_a_mixture_seats_its_members_in_proportion():
    keen = policies.Opinion(initial_opinion=100)
    mixture = policies.Mixture(
        [policies.Mixture([keen, "always-cooperate"]), "always-defect"], [1, 3]
    )
    result = nodgym.play(PD, [mixture, "always-cooperate"], 5, 20_000)
    drawn = result.members[:, 0]
    np.testing.assert_allclose(np.bincount(drawn) / 20_000, [0.125, 0.125, 0.75], atol=0.01)
    assert (result.moves[:, :, 0] == (drawn == 2)[:, None]).all()


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: nodgym.play(PD, ["tit-for-tatt", "grim"]), "Did you mean 'tit-for-tat'"),
        (lambda: nodgym.play(games.rock_paper_scissors(), ["extortion"] * 2), "social dilemma"),
        (lambda: nodgym.play(PD, [scripted([0], 3), "grim"]), r"players\[0\]"),
        (lambda: policies.Opinion(attention=-1), "attention"),
        (lambda: policies.Opinion(temperature=0), "temperature"),
        (lambda: policies.Opinion(initial_opinion=[-5, 5]), "two things"),
        (lambda: policies.Opinion(initial_opinion=(5, -5)), "low end"),
        (lambda: policies.Machine([[0.5, 0.6]], np.zeros((1, 2, 2))), "sum to 1"),
        (lambda: policies.Machine([[0.5, 0.5]], np.ones((1, 2, 2))), "transitions"),
        (lambda: policies.Mixture(["grim"], [0]), "weights"),
    ],
)
def test_bad_input_is_named(call, named):
    with pytest.raises(ValueError, match=named):
        call()
