"""The reading rules have editions, so that a stored plan can be repeated as it was read."""

from collections.abc import Mapping

EDITION = 2
"""Of the reading rules. A plan that was stored without one is repeated by the first edition's:
x and y are metres whatever they look like, 0, 0 is a site, and a polygon is a bad row."""


def first_edition(asked: Mapping[str, str]) -> bool:
    """Whether the first edition's rules hold. Only `read_again` asks for an edition."""
    return "edition" in asked
