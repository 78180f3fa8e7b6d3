"""The opinion agent against the three main opponents."""

import nodgym
from nodgym import games, policies

game = games.prisoners_dilemma()
player = policies.Opinion(attention=10, resistance=1, temperature=1, initial_opinion=2)

for opponent in ("opinion", "exp-d-rl", "tit-for-tat"):
    result = nodgym.play(game, [player, opponent], rounds=100, episodes=1000, seed=0)
    cooperation, payoff = result.cooperation[..., 0].mean(), result.payoffs[..., 0].mean()
    best = nodgym.best_response(game, opponent).value
    print(f"{opponent}: cooperates {cooperation:.1%}, earns {payoff:.2f} of at most {best:.2f}")
