"""Trains DQN against each of the three main opponents, and evaluates it on another seed."""

from stable_baselines3 import DQN
from stable_baselines3.common.vec_env import VecNormalize

import nodgym

game = nodgym.games.prisoners_dilemma()
settings = {"gamma": 0.95, "learning_rate": 3e-3, "policy_kwargs": {"net_arch": [32]}}

for opponent in ("opinion", "exp-d-rl", "tit-for-tat"):
    env = nodgym.make_sb3_env("nodgym/PrisonersDilemma-v0", n_envs=32, opponent=opponent)
    env = VecNormalize(env, norm_obs=False, gamma=0.95)  # payoffs come unscaled
    model = DQN(
        "MlpPolicy",
        env,
        batch_size=128,
        train_freq=1,
        learning_starts=1024,
        target_update_interval=512,
        exploration_fraction=0.3,
        seed=0,
        **settings,
    )
    player = nodgym.sb3_player(model.learn(50_000))
    result = nodgym.play(game, [player, opponent], rounds=100, episodes=1000, seed=1)
    cooperation, payoff = result.cooperation[..., 0].mean(), result.payoffs[..., 0].mean()
    best = nodgym.best_response(game, opponent).value
    print(f"{opponent}: cooperates {cooperation:.1%}, earns {payoff:.2f} of at most {best:.2f}")
