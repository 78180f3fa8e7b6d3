"""Feedback on attention. A controller is any function from `Signals` to attention."""

from nodgym.control.comparison import compare
from nodgym.control.episodes import Episodes, evaluate, task
from nodgym.control.laws import Appreciation, Constant, Hill, Selective
from nodgym.control.learned import train
from nodgym.control.optimal import Optimum
from nodgym.control.predictive import Predictive
from nodgym.control.tuning import tune
from nodgym.dynamics.feedback import Signals
from nodgym.envs.attention_task import AttentionTask as Task

__all__ = [
    "Appreciation",
    "Constant",
    "Episodes",
    "Hill",
    "Optimum",
    "Predictive",
    "Selective",
    "Signals",
    "Task",
    "compare",
    "evaluate",
    "task",
    "train",
    "tune",
]
