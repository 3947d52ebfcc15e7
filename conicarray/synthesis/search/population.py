"""The best design of each line of descent."""

from typing import Generic, TypeVar

Member = TypeVar("Member")

_MOST_LINES = 32


class Population(Generic[Member]):
    """A child replaces only its own line's member, so one lucky basin does not crowd out the rest."""

    def __init__(self) -> None:
        self._lines: dict[int, tuple[float, Member]] = {}

    def __len__(self) -> int:
        return len(self._lines)

    def ranked(self) -> list[tuple[int, Member]]:
        """Lines and their members, the lowest score first."""
        return [(line, self._lines[line][1]) for line in sorted(self._lines, key=lambda line: self._lines[line][0])]

    def offer(self, line: int, score: float, member: Member) -> None:
        if line not in self._lines or score < self._lines[line][0]:
            self._lines[line] = score, member
        if len(self._lines) > _MOST_LINES:
            del self._lines[self.ranked()[-1][0]]
