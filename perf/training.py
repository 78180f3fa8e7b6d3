"""The env's share of the time that SB3's PPO takes, with its own defaults and 32 envs."""

import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecEnvWrapper
from timing import timed, verdict

import nodgym


class Timed(VecEnvWrapper):
    seconds = 0.0

    def reset(self):
        return self.venv.reset()

    def step_wait(self):
        seconds, results = timed(self.venv.step_wait)
        self.seconds += seconds
        return results


torch.set_num_threads(1)
for name, options in {
    "SB3's minibatch of 64": {},
    "a minibatch of 512": {"batch_size": 512},
}.items():
    env = Timed(nodgym.make_sb3_env("nodgym/PrisonersDilemma-v0", 32))
    model = PPO("MlpPolicy", env, n_steps=64, seed=0, **options).learn(1)
    env.seconds = 0.0
    total, _ = timed(lambda model=model: model.learn(50_000))
    verdict(f"per cent in the env, with {name}", 100 * env.seconds / total, most=5)
