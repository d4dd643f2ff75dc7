"""Exact cells on a line, with NumPy and SciPy only. Read it from the top down:

search.py      where to start, and which descent to believe
cells.py       Lloyd's two steps
marginals.py   each cell as weighted quadrature nodes
boundaries.py  where one cell ends and the next begins
newton.py      a step that ends the descent in a few iterations
chain.py       starts, by dynamic programming on a grid
starts.py      starts, by a histogram of the ideal relays and
partition.py   its best partition into cells
"""
