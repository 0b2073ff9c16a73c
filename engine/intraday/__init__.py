"""Ticks. Between closes, every index is a constant plus a sum of coefficient × price × FX."""
