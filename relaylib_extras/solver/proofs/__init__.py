"""`certify`: a lower bound on the cost of every deployment. Read it from the top down:

certificates.py  the rounds of a proof, and when they end
prices.py        the bound that prices give, and how to find better prices
smoothing.py     the smooth stand-in for that bound, which is what gets maximised
bounding.py      the branch and bound that makes it rigorous
"""
