"""What is known about the market, held once for all indices.

No index writes here, and nothing here depends on which indices run, so an index's level never depends
on its neighbours.
"""
