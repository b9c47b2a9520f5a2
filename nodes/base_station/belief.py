"""Which configuration the RIS is in, as far as the base station can tell."""

from nodes.protocol.control import Configuration

_SURPRISE = 10.0
"""Nats. No configuration is held less likely than this, as the RIS may switch at any frame."""

_RULED_OUT = 50.0
"""Nats. The RIS never goes back to an older command, so one that loses by this much is dropped."""

_MOST_COMMANDS = 4


class ConfigurationEstimator:
    """Adds up the evidence for the default and for each command that may be in force.

    Attributes:
        believed: the likeliest. Among equals it is the newest.
    """

    def __init__(self, default: Configuration) -> None:
        self.believed = default
        self._default = default
        self._scores = {default: 0.0}
        self._coming: list[tuple[int, Configuration]] = []

    @property
    def possible(self) -> list[Configuration]:
        """The default and every command that may be in force, oldest first."""
        return list(self._scores)

    def expect(self, configuration: Configuration, slot: int) -> None:
        """Reckon with a commanded ``configuration`` from ``slot`` on."""
        self._coming.append((slot, configuration))

    def advance(self, slot: int) -> None:
        """Move on to the frame that starts in ``slot``."""
        while self._coming and self._coming[0][0] <= slot:
            self._scores[self._coming.pop(0)[1]] = 0.0
            if len(self._scores) > 1 + _MOST_COMMANDS:
                del self._scores[next(c for c in self.possible[1:] if c is not self.believed)]

    def candidates(self) -> list[Configuration]:
        """Return those worth trying on every frame: the close ones, and the newer ones."""
        return [
            configuration
            for configuration, score in self._scores.items()
            if score > -_SURPRISE or configuration.sequence > self.believed.sequence
        ]

    def update(self, costs: dict[Configuration, float]) -> None:
        """Take a frame's or its pilots' negative log-likelihood under each one that was tried."""
        scores = {c: self._scores[c] - cost for c, cost in costs.items()}
        self.believed = max(scores, key=lambda c: (scores[c], c.sequence))
        for configuration, score in scores.items():
            behind = scores[self.believed] - score
            self._scores[configuration] = -min(behind, _SURPRISE)
            if behind > _RULED_OUT and 0 < configuration.sequence < self.believed.sequence:
                del self._scores[configuration]

    def acknowledge(self, sequence: int) -> None:
        """Take the RIS's word that it has reached the command ``sequence``."""
        if not any(configuration.sequence == sequence for configuration in self._scores):
            return
        for configuration in self.possible[1:]:
            if configuration.sequence < sequence:
                del self._scores[configuration]
        if self.believed.sequence < sequence:
            self.believed = self.possible[1]
            self._scores[self.believed] = 0.0
        self._scores[self._default] = -_SURPRISE
