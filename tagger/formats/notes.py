"""Gather what is doubtful in a file, so that each kind of doubt gets one warning."""

from collections import Counter

from tagger.errors import log
from tagger.text.counting import plural

LINES_NAMED = 5
KINDS_NAMED = 10


class Notes:
    def __init__(self, name: str) -> None:
        self.name = name
        self._doubts: list[str] = []
        self._lines: dict[str, list[int]] = {}
        self._latest: dict[str, int] = {}
        self._counts: Counter[str] = Counter()

    def doubt(self, complaint: str) -> None:
        """Note something about the whole file."""
        self._doubts.append(f"{self.name}: {complaint}")

    def odd_line(self, number: int, complaint: str) -> None:
        """Note a line that disagrees with the rest. Memory stays flat however many do."""
        if complaint not in self._lines and len(self._lines) >= KINDS_NAMED:
            complaint = "another fault; mend those above to see it"
        if self._latest.get(complaint) != number:
            self._latest[complaint] = number
            self._counts[complaint] += 1
            if self._counts[complaint] <= LINES_NAMED:
                self._lines.setdefault(complaint, []).append(number)

    def warn_of_doubts(self) -> None:
        while self._doubts:
            log.warning("%s", self._doubts.pop(0))

    def warn(self) -> None:
        self.warn_of_doubts()
        for complaint, (first, *others) in self._lines.items():
            also = ""
            if others:
                listed = ", ".join(map(str, others))
                if more := self._counts[complaint] - 1 - len(others):
                    listed += f" and {more:,} more"
                also = f" (also {plural('line', len(others))} {listed})"
            log.warning("%s, line %d: %s%s", self.name, first, complaint, also)
        self._lines.clear()
        self._counts.clear()
        self._latest.clear()
