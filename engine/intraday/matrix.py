"""Formulas as one sparse matrix: a row for each index, a column for each distinct leg.

A row's sum depends on that row alone, so an index's level is the same whichever others stand beside it.
"""

from collections.abc import Sequence

import numpy as np

from engine.intraday.formula import NO_LEG, Formula, Leg
from engine.messages.blocks import Column
from engine.numbering import Numbering

Columns = Numbering[Leg]


class Row:
    def __init__(self, formula: Formula, columns: Columns) -> None:
        terms = formula.terms or [(0.0, NO_LEG)]
        self.constant = formula.constant
        self.coefficients = np.array([coefficient for coefficient, _ in terms], np.float64)
        self.columns = np.array([columns[leg] for _, leg in terms], np.intp)


class Matrix:
    def __init__(self, rows: Sequence[Row], columns: Columns) -> None:
        self.constants = np.array([row.constant for row in rows])
        self._coefficients = np.concatenate([row.coefficients for row in rows])
        self._starts = np.cumsum([0, *(len(row.columns) for row in rows[:-1])])
        every_column = np.concatenate([row.columns for row in rows])
        is_used = np.bincount(every_column, minlength=len(columns)) > 0
        self._columns = (is_used.cumsum() - 1)[every_column]
        self.legs = [leg for leg, used in zip(columns, is_used.tolist(), strict=True) if used]
        self._products = np.empty(len(self._columns))

    def times(self, values: Column) -> Column:
        products = values.take(self._columns, out=self._products, mode="clip")
        products *= self._coefficients
        return np.add.reduceat(products, self._starts)

    def entries_in(self, columns: Sequence[int]) -> list[tuple[int, int]]:
        """The row and the column of each, in the formulas' order."""
        entries = np.flatnonzero(np.isin(self._columns, columns))
        rows = self._starts.searchsorted(entries, side="right") - 1
        return list(zip(rows.tolist(), self._columns[entries].tolist(), strict=True))
