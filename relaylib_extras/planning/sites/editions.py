"""The reading rules have editions, so that a stored plan can be repeated."""

from collections.abc import Mapping

EDITION = 4
"""Of the reading rules. Only `read_again` asks for an earlier one."""


def first_edition(asked: Mapping[str, str]) -> bool:
    """Whether the rules hold for a plan that was stored without an edition.

    Then x and y are metres whatever they look like, 0, 0 is a site, and a polygon is a bad row.
    """
    return _edition(asked) == 1


def before_third_edition(asked: Mapping[str, str]) -> bool:
    """Whether the rules of the first or the second edition hold.

    Then what stands by a coordinate and is not understood is passed over, as is a formula without
    a value. The names come from the likeliest title, and a title line is a bad row.
    """
    return _edition(asked) < 3


def before_fourth_edition(asked: Mapping[str, str]) -> bool:
    """Whether a mostly empty column may give names, and unknown letters may follow both angles."""
    return _edition(asked) < 4


def _edition(asked: Mapping[str, str]) -> int:
    return int(asked.get("edition", EDITION))
