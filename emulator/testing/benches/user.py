"""The user, alone."""

from typing import Any

from emulator.testing.benches.bench import Bench
from nodes.protocol.link import Link
from nodes.protocol.radio import Frame
from nodes.user.user import User


class UserBench(Bench):
    """Runs ``node`` with its air captured. ``options`` go to the node."""

    def __init__(
        self, link: Link | None = None, *, node: type[User] = User, **options: Any
    ) -> None:
        super().__init__(link)
        self.node = self.add(
            node, "user", **{"air": self.capture("air"), "rng": self.rng} | options
        )

    @property
    def sent(self) -> list[Frame]:
        """The frames so far."""
        return self.transcript.messages(Frame)
