"""Each learner's default hyperparameters: the winners of baselines/tuning.toml."""

from typing import Any

GAMES_AT_ONCE = 32

RECIPES: dict[str, dict[str, Any]] = {
    "q-learning": {"gamma": 0.95, "learning_rate": 0.1, "exploration": 0.3, "initial_value": 0.0},
    "ppo": {"gamma": 0.95, "learning_rate": 1e-3, "n_steps": 64, "batch_size": 512, "n_epochs": 10},
    "a2c": {"gamma": 0.95, "learning_rate": 3e-3, "n_steps": 8},
    "dqn": {
        "gamma": 0.95,
        "learning_rate": 1e-3,
        "batch_size": 128,
        "train_freq": 1,
        "n_steps": 3,
        "buffer_size": 100_000,
        "learning_starts": 1024,
        "target_update_interval": 512,
        "exploration_fraction": 0.3,
        "exploration_final_eps": 0.05,
    },
    "recurrent-ppo": {
        "gamma": 0.95,
        "learning_rate": 1e-3,
        "n_steps": 32,
        "batch_size": 512,
        "n_epochs": 4,
        "policy_kwargs": {"lstm_hidden_size": 32, "net_arch": [32]},
    },
}
