"""Keeps rate adaptation from buying the RIS's packets with the user's frames."""

from collections import defaultdict
from collections.abc import Callable

_FORESEEN_HARM, _OBSERVED_HARM = 0.05, 0.1
"""The share of the user's throughput that fewer blocks may cost, as predicted and as counted."""

_NEGLIGIBLE = 0.02
"""A throughput below this share of the frames is not worth guarding."""

_ALARM_FRAMES = 6
"""A block count is barred when it has lost this many frames more than that allows."""

_FIRST_BAR, _LONGEST_BAR = 512, 4096
_LEARNING_FRAMES, _FORGETTING_FRAMES = 32, 16_384


class UserGuard:
    """Allows fewer blocks than the link's own only while they cost the user next to nothing.

    With few blocks the whole beam often turns off or hops at once. The CSI foretells the energy
    that this takes from the user, but not a detector that then mistakes a hop for a stay. So a
    cumulative sum (CUSUM) also counts the frames that are lost beyond what all blocks would lose.
    When it grows, that block count and all below it are barred, for twice as long each time.

    In the methods, ``loss`` gives the predicted share of lost frames for a block count.

    Args:
        most: the link's own block count, which is always allowed.
    """

    def __init__(self, most: int) -> None:
        self._most = most
        self._frames = 0
        self._outcomes: defaultdict[int, list[bool]] = defaultdict(list)
        self._excess: defaultdict[int, float] = defaultdict(float)
        self._unforeseen = 0.0  # The share that all blocks lose beyond their prediction.
        self._bars: dict[int, tuple[int, int]] = {}  # Until which frame, and for how many.

    def on_frame(self, blocks: int, lost: bool) -> None:
        """Note whether the user's payload was ``lost`` in a frame with so many ``blocks``."""
        self._frames += 1
        self._unforeseen *= 1 - 1 / _FORGETTING_FRAMES
        self._outcomes[blocks].append(lost)

    def review(self, loss: Callable[[int], float]) -> None:
        """Hold the frames since the last review against the prediction."""
        for blocks, outcomes in self._outcomes.items():
            count, lost = len(outcomes), sum(outcomes)
            # Predicting takes time, and a link that loses nothing needs none of it.
            foreseen = loss(self._most) if lost or self._excess[blocks] else 0.0
            if blocks == self._most:
                weight = min(1, count / _LEARNING_FRAMES)
                self._unforeseen += weight * (lost / count - foreseen - self._unforeseen)
                continue
            allowed = _tolerated(foreseen + max(self._unforeseen, 0), _OBSERVED_HARM)
            self._excess[blocks] = max(0, self._excess[blocks] + lost - count * allowed)
            if self._excess[blocks] > _ALARM_FRAMES:
                self._bar(blocks)
        self._outcomes.clear()

    def allows(self, blocks: int, loss: Callable[[int], float]) -> bool:
        """Tell whether the RIS may use so many ``blocks``."""
        if blocks == self._most:
            return True
        if any(blocks <= barred and self._frames < end for barred, (end, _) in self._bars.items()):
            return False
        own = loss(blocks)
        return own <= _FORESEEN_HARM or own <= _tolerated(loss(self._most), _FORESEEN_HARM)

    def _bar(self, blocks: int) -> None:
        end, length = self._bars.get(blocks, (0, 0))
        self._excess[blocks] = 0
        if self._frames >= end:
            again = self._frames - end < length
            length = min(2 * length, _LONGEST_BAR) if again else _FIRST_BAR
            self._bars[blocks] = self._frames + length, length


def _tolerated(loss: float, harm: float) -> float:
    """Return the frame loss at which the throughput is ``harm`` below that at ``loss``."""
    return loss + max(harm * (1 - loss), _NEGLIGIBLE)
