"""`trajectories`: closed paths through a cycle of time slots. Read it from the top down:

flights.py   the public function, and the search among local optima
sketching.py a quadratic model of the cost, on which most of that search is made
annealing.py one chain of trials on that model
springs.py   the quick second step of those trials
cycle.py     Lloyd's two steps on all slots together
moves.py     the second step: each UAV's best path for its cells, by way of
cones.py     a cone program
matching.py  which UAV takes which position in each slot
"""
