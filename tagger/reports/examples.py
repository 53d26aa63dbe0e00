"""The words on which one kind of error was made, of which a report shows the commonest."""

from collections import Counter

SHOWN = 4
MOST_KEPT = 2_000  # so that memory stays flat on an endless stream


class Examples(Counter[str]):
    def add(self, text: str) -> None:
        if text in self or len(self) < MOST_KEPT:
            self[text] += 1

    def commonest(self) -> list[str]:
        return [text for text, _ in self.most_common(SHOWN)]
