"""A player for own_players.toml. The class is its own factory."""


class Patient:
    """Cooperates until its neighbours have mostly defected three times in a row."""

    def reset(self, rng):
        self.offences = 0

    def act(self, observation):
        share_defecting = observation[4]
        self.offences = self.offences + 1 if share_defecting > 0.5 else 0
        return int(self.offences >= 3)
