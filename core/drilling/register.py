"""The holes' numbers, and the record of what is wrong with each."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import chain

import numpy as np

from ..support.arrays import Ints
from ..support.errors import listing
from ..tables.labels import label_key, loose_key, number_labels
from ..tables.table import Remarks


class Names:
    """Labels that differ only in case, spacing, dashes or leading zeros share a number. An empty one is -1.

    Labels in `apart` are each one thing, so only case and spacing can make two of them the same.
    """

    def __init__(self, *columns: Sequence[object], apart: Sequence[object] = ()) -> None:
        spellings = [label for label in dict.fromkeys(chain(apart, *columns)) if label == label]
        own = {label_key(label) for label in apart}
        rivals = Counter(map(loose_key, own))
        first = {loose_key(label): label for label in reversed(spellings)}
        numbers, self.names = number_labels(
            [label if rivals[loose_key(label)] > 1 else first[loose_key(label)] for label in spellings]
        )
        self._number = dict(zip(spellings, numbers.tolist()))

    def __len__(self) -> int:
        return len(self.names)

    def find(self, labels: Sequence[object]) -> Ints:
        """The numbers of labels that were not among the columns; -1 for one that matches none."""
        exact, loose = ({key(name): i for i, name in enumerate(self.names)} for key in (label_key, loose_key))
        return np.array([exact.get(label_key(each), loose.get(loose_key(each), -1)) for each in labels], int)

    def numbers(self, labels: Sequence[object]) -> Ints:
        return np.array([self._number.get(label, -1) for label in labels], int)


class Register(Names):
    """Every hole that any table names."""

    def __init__(self, collars: Sequence[object], *columns: Sequence[object]) -> None:
        super().__init__(*columns, apart=collars)
        self.remarks = Remarks()
        self.flags: list[list[str]] = [[] for _ in self.names]
        self.doubts: list[str] = []

    def doubt(self, subject: str, warning: str) -> None:
        """Warn of a reading that bears on every hole. `subject` is one of `status.DOUBTS`."""
        self.remarks.warnings.append(warning)
        self.doubts.append(subject)

    def report(self, holes: Ints, flag: str, what: str, outcome: str, warn: bool = True) -> None:
        """Count a fault in the log, and mark its holes. `holes` has an entry for each time that it occurs."""
        if not len(holes):
            return
        named = np.unique(holes[holes >= 0]).tolist()
        for hole in named:
            if flag and flag not in self.flags[hole]:
                self.flags[hole].append(flag)
        where = f" ({listing([self.names[hole] for hole in named])})" if named else ""
        (self.remarks.warnings if warn else self.remarks.notes).append(f"{what}: {len(holes):,}{where}. {outcome}")
