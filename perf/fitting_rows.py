"""How the time to read and fit a table grows from 37,000 simulated choices to ten times as many."""

import numpy as np
import pandas as pd
from timing import timed, verdict

import nodgym
from nodgym import fitting

MATCHES = 46


def table(subjects):
    game = nodgym.games.prisoners_dilemma(40, 12, 50, 25)
    moves = nodgym.play(game, ["human-fit"] * 2, MATCHES * 3, subjects).moves
    subject, choice = np.indices(moves.shape[:2]).reshape(2, -1)
    places = {"subject": subject, "match": choice // 3, "round": choice % 3 + 1}
    return pd.DataFrame(
        places | {"defect": moves[..., 0].ravel(), "other_defect": moves[..., 1].ravel()}
    )


def seconds(subjects):
    frame = table(subjects)
    return timed(lambda: fitting.fit(fitting.read(frame, payoffs="40,12,50,25")))[0]


seconds(10)
small, large = seconds(266), seconds(2660)
print(f"  {small:.3g} s and {large:.3g} s")
verdict("time, 10 x the rows", large / small, most=15)
