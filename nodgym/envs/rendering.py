"""Shows the first game of an engine: its moves and opinions over time."""

from collections import deque
from typing import Any

import gymnasium
import numpy as np

from nodgym import _checks
from nodgym.engine.engine import Engine
from nodgym.envs.transcript import MAX_SEATS, Transcript

METADATA: dict[str, Any] = {"render_modes": ["human", "ansi", "rgb_array"], "render_fps": 8}
_ROUNDS = 200  # the latest ones are shown


class Renderer:
    """Keeps the episode so far. Drawing starts only when it is asked for."""

    def __init__(self, mode: str) -> None:
        self.mode = _checks.choice("render_mode", mode, METADATA["render_modes"])
        self._rounds: deque[tuple[Any, Any, Any]] = deque(maxlen=_ROUNDS)
        self._engine: Engine | None = None
        self._played = 0
        self._opinions: Any = None
        self._window: Any = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_window": None}

    def record(self, engine: Engine) -> None:
        players, played = engine.arrays.players, int(engine.arrays.games.round[0, 0, 0])
        if not played:
            self._rounds.clear()
        elif played != self._played:
            moves, payoffs = players.executed[0, :MAX_SEATS, 0], players.reward[0, :MAX_SEATS, 0]
            self._rounds.append((moves.copy(), payoffs.copy(), self._opinions))
        self._opinions = engine.arrays.systems.opinions[0, :: engine.table.rules.width, 0].copy()
        self._engine, self._played = engine, played
        if self.mode == "human":
            self.draw()

    def draw(self) -> Any:
        transcript = self._transcript()
        if self.mode == "ansi":
            return transcript.text()
        if self.mode == "rgb_array":
            return transcript.image()
        from matplotlib import pyplot

        if self._window is None:
            self._window = pyplot.figure("nodgym", **Transcript.FIGURE)
        if self._window.canvas.required_interactive_framework is None:  # there is no screen
            print(transcript.text(last=1))
            return None
        self._window.clear()
        transcript.draw(self._window)
        pyplot.pause(1 / METADATA["render_fps"])
        return None

    def close(self) -> None:
        if self._window is not None:
            from matplotlib import pyplot

            pyplot.close(self._window)
            self._window = None

    def _transcript(self) -> Transcript:
        if self._engine is None:
            raise RuntimeError("there is nothing to render: call reset() first")
        table = self._engine.table
        seats = min(table.settings.game.n_agents, MAX_SEATS)
        moves, payoffs, opinions = (
            np.array([row[part][:seats] for row in self._rounds]).reshape(-1, seats)
            for part in range(3)
        )
        thinks = table.seats.has_opinion & (self._engine.arrays.players.machine[0, :, 0] < 0)
        shown = np.ma.array(opinions, mask=np.broadcast_to(~thinks[:seats], opinions.shape))
        first = self._played - len(moves) + 1
        return Transcript(table.settings.game, table.settings.players, moves, payoffs, shown, first)


def renderer(mode: str | None) -> Renderer | None:
    return None if mode is None else Renderer(mode)


def render(source: Renderer | None) -> Any:
    if source is None:
        gymnasium.logger.warn("render() needs an env that was made with a render_mode")
        return None
    return source.draw()
