"""A level taken apart into what it was made of."""
