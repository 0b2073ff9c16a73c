"""The deterministic core: messages in, results out. Internal; the public API is `tickdex`.

Nothing here opens a socket, reads the wall clock or draws a random number, so the same messages in
the same order always give the same results.
"""
