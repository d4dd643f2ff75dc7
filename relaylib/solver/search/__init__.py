"""The search for the global optimum, where there are many local ones."""
