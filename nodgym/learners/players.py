"""Trained Stable-Baselines3 models as players."""

import copy
import io
import json
import zipfile
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from numpy.typing import NDArray
from stable_baselines3.common.base_class import BaseAlgorithm

from nodgym._checks import Floats, Ints
from nodgym.learners import deep


class NetworkPlayer:
    """Plays greedily from action values, and otherwise samples from the policy, as it trained."""

    def __init__(self, model: BaseAlgorithm) -> None:
        self.model, self.name = model, type(model).__name__.lower()
        self._memory: Any = None
        self._scaling = _scaling_of(model)

    def act_batch(self, observations: NDArray[np.float32], draws: Floats) -> Ints:
        policy: Any = self.model.policy
        if observations.shape[1:] != policy.observation_space.shape:
            raise ValueError(
                f"the model takes observations of shape {policy.observation_space.shape}, but this "
                f"game's have {observations.shape[1:]}: its memory or information differs"
            )
        if self._scaling is not None:
            observations = self._scaling.normalize_obs(observations)
        seen = torch.as_tensor(np.ascontiguousarray(observations), device=policy.device)
        with torch.no_grad():
            if hasattr(policy, "q_net"):
                return policy.q_net(seen).argmax(dim=1).cpu().numpy()
            odds = self._distribution(policy, seen).distribution.probs.double().cpu().numpy()
        return (draws[:, None] >= odds.cumsum(axis=1)[:, :-1]).sum(axis=1)

    def _distribution(self, policy: Any, seen: torch.Tensor) -> Any:
        if not hasattr(policy, "lstm_actor"):
            return policy.get_distribution(seen)
        if self._memory is None or self._memory[0].shape[1] != len(seen):
            layers, _, width = policy.lstm_hidden_state_shape
            self._memory = (torch.zeros(layers, len(seen), width, device=policy.device),) * 2
        distribution, self._memory = policy.get_distribution(seen, self._memory, seen[:, 0])
        return distribution


def _scaling_of(model: Any) -> Any:
    """A frozen copy of the `VecNormalize` through which the model saw its observations."""
    wrapper = model.get_vec_normalize_env()
    if wrapper is not None:
        return copy.deepcopy(wrapper) if wrapper.norm_obs else None  # a copy leaves the env behind
    if model._last_obs is not None and (model._last_obs < model.observation_space.low).any():
        raise ValueError(
            "the model was trained on normalised observations, whose statistics are not saved with "
            "it: load it with env=VecNormalize.load(...), and pass that model"
        )
    return None


def sb3_player(model: BaseAlgorithm) -> NetworkPlayer:
    """A PPO, A2C, DQN or RecurrentPPO model as a player for any seat. The game's seed decides its
    moves: DQN plays greedily, and the others sample from their policy. Observations are scaled as
    the model's `VecNormalize` scaled them."""
    if not isinstance(model, BaseAlgorithm) or not isinstance(model.action_space, spaces.Discrete):
        raise TypeError(f"model must be an SB3 model that plays moves, got {model!r:.80}")
    return NetworkPlayer(model)


def saved_algorithm(content: bytes) -> str:
    """Which algorithm saved this model. Nothing is unpickled to find out."""
    try:
        saved = json.loads(zipfile.ZipFile(io.BytesIO(content)).read("data"))
    except (zipfile.BadZipFile, KeyError, ValueError):
        raise ValueError("it is not a model that Stable-Baselines3 saved") from None
    if "_last_lstm_states" in saved:
        return "recurrent-ppo"
    return "dqn" if "exploration_rate" in saved else "ppo" if "clip_range" in saved else "a2c"


def load(content: bytes) -> NetworkPlayer:
    """This unpickles, so it is only for a file that the user named as an SB3 model."""
    algorithm = deep.algorithm_class(saved_algorithm(content))
    with deep.isolated():
        return sb3_player(algorithm.load(io.BytesIO(content), device="cpu"))
