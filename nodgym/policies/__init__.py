"""Built-in players. They are data: the opinion family, and finite-state machines."""

from nodgym.policies.classics import Classic
from nodgym.policies.fitted import Fitted
from nodgym.policies.guests import Axelrod
from nodgym.policies.machine import Machine
from nodgym.policies.mixture import Mixture
from nodgym.policies.names import BUILT_IN
from nodgym.policies.opinion import Attention, Opinion
from nodgym.policies.protocol import BatchPlayer, Player

__all__ = [
    "BUILT_IN",
    "Attention",
    "Axelrod",
    "BatchPlayer",
    "Classic",
    "Fitted",
    "Machine",
    "Mixture",
    "Opinion",
    "Player",
]
