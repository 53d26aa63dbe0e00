"""Gather what is doubtful in a file, so that each kind of doubt gets one warning."""

from collections import Counter
from dataclasses import dataclass

from tagger.errors import log
from tagger.text.counting import plural

LINES_NAMED = 5
KINDS_NAMED = 10


@dataclass
class _Counted:
    noun: str
    first_line: int
    example: str
    times: int = 0


class Notes:
    def __init__(self, name: str) -> None:
        self.name = name
        self._doubts: list[str] = []
        self._lines: dict[str, list[int]] = {}
        self._latest: dict[str, int] = {}
        self._counts: Counter[str] = Counter()
        self._counted: dict[str, _Counted] = {}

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

    def count(self, number: int, noun: str, complaint: str, example: str) -> None:
        """Note one of some things of which a line may have many."""
        self._counted.setdefault(complaint, _Counted(noun, number, example)).times += 1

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
        for complaint, one in self._counted.items():
            things = f"{one.times:,} {plural(one.noun, one.times)}"
            message = "%s, line %d: %s %s; the first is %s"
            log.warning(message, self.name, one.first_line, things, complaint, one.example)
        self._counted.clear()
        self._lines.clear()
        self._counts.clear()
        self._latest.clear()
