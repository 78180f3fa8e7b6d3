"""Trains PPO to set both agents' attention, and evaluates it on another seed."""

from stable_baselines3 import PPO
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import VecMonitor, VecNormalize

import nodgym

ENV = "nodgym/AttentionPrisonersDilemma-v0"

env = VecNormalize(nodgym.make_sb3_env(ENV, n_envs=64), norm_obs=False, gamma=0.97)
model = PPO("MlpPolicy", env, n_steps=60, batch_size=960, gamma=0.97, learning_rate=1e-3, seed=0)
model.learn(300_000)

unseen = VecMonitor(nodgym.make_sb3_env(ENV, n_envs=10_000, seed=1))
total, _ = evaluate_policy(model, unseen, n_eval_episodes=10_000)
print(f"reward a step: {total / 60:.3f}")
