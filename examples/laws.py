"""nodgym control --controller examples.laws:heed_friends"""

import numpy as np


def heed_friends(signals):
    """Attend to neighbours who lean to cooperate, and ease off once convinced."""
    wanted = np.where(signals.opinion < 1, 10, 5.5)
    return np.where(signals.neighbour_opinion > 0, wanted, 0)
