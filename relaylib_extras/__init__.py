"""All that is not in the paper, or that only makes it faster or more general.

Users reach it through `relaylib`, whose `extras.py` is the door. docs/architecture.md has the map.
"""
