"""What a stored result says about the software that made it."""

import platform
from importlib.metadata import version

from . import __version__


def versions(*more: str) -> dict[str, str]:
    """The versions that numbers and pictures depend on, and those of some `more` packages."""
    packages = sorted({"matplotlib", "numpy", "scipy", *more})
    own = {"python": platform.python_version(), "relaylib": __version__}
    return own | {name: version(name) for name in packages}
