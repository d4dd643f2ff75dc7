"""Exact cells on a line, with NumPy and SciPy only. Read it from the top down:

search.py      from several local optima to the global one
cells.py       Lloyd's two steps
marginals.py   each cell as weighted quadrature nodes
boundaries.py  where one cell ends and the next begins
newton.py      a step that ends the descent in a few iterations
starts.py      a start that is enough where there is one local optimum
chain.py       the cost as a chain, and dynamic programming on it
grid.py        starts, from chains on a grid
splicing.py    starts, from chains through the UAVs of local optima
"""
