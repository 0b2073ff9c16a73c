"""Correcting the past: a ledger of dated facts, and running indices through it again."""
