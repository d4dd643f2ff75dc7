"""The search for the global optimum, where there are many local ones. Read it from the top down:

chains.py      runs several chains on coarse nodes, and refines the winner
annealing.py   one chain: trial after trial, each kept or undone
trials.py      what a trial changes
descending.py  Lloyd's algorithm on the few cells that a trial touches, by the steps of
squares.py     for r = 2, or of
general.py     for any other loss
patches.py     those few cells, and each row's two cheapest UAVs
draws.py       random numbers

Points on a line need no search:

exact.py       their optimum, by way of a penalty for each UAV
penalised.py   the dynamic programme for one penalty
runs.py        what one UAV's run of points costs
"""
