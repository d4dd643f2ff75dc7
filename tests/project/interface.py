"""What a user's program may rely on, one line for each thing.

At a release: python tests/project/interface.py > tests/data/released/interface.txt
"""

import inspect
import io
import re
from contextlib import redirect_stdout, suppress
from importlib import import_module

from relaylib_extras.cli import main
from relaylib_extras.compendium.parameters import FOLDER, load

MODULES = "relaylib", "relaylib.lloyd", "relaylib.theory", "relaylib.plots", "relaylib.notebook"
# A distribution's methods that serve the solver.
INTERNAL = {"centroids", "distinct", "edges", "kind", "mass", "nodes", "parts", "require_moment"}
INTERNAL |= {"rule", "shifted", "simplified"}


def arguments(function):
    """A call may leave out an optional argument, and give some by their place."""
    with suppress(TypeError, ValueError):  # it has no signature
        for place, argument in enumerate(inspect.signature(function).parameters.values()):
            yield f"argument {argument.name}"
            if argument.kind == argument.POSITIONAL_OR_KEYWORD:
                yield f"argument {argument.name} in place {place}"
            if argument.default is not argument.empty:
                yield f"argument {argument.name} is optional"


def members(kind):
    for name in sorted({*dir(kind), *inspect.get_annotations(kind)} - INTERNAL):
        inherited = any(hasattr(builtin, name) for builtin in (tuple, OSError))
        if not name.startswith("_") and not inherited:
            yield f"member {name}"
            if inspect.isfunction(getattr(kind, name, None)):
                yield from (f"member {name}: {line}" for line in arguments(getattr(kind, name)))


def names():
    for module in map(import_module, MODULES):
        own = [k for k, v in vars(module).items() if inspect.getmodule(v) is module]
        for name in getattr(module, "__all__", [k for k in own if not k.startswith("_")]):
            thing, title = getattr(module, name), f"{module.__name__}.{name}"
            yield title
            details = [*arguments(thing), *(members(thing) if inspect.isclass(thing) else ())]
            yield from (f"{title}: {line}" for line in details)


def options():
    for command in ("reproduce", "run", "sweep", "plan"):
        with redirect_stdout(io.StringIO()) as text, suppress(SystemExit):
            main([command, "--help"])
        usage = text.getvalue().partition("\n\n")[0]
        for option in re.findall(r"(?<![\w-])--?[a-z][a-z-]*", usage):
            yield f"relaylib {command}: option {option}"


def parameters():
    for path in sorted(FOLDER.glob("[0-9]*.ipynb")):
        yield from (f"{path.name}: parameter {name}" for name in load(path).kinds)


def interface():
    return [*names(), *options(), *parameters()]


if __name__ == "__main__":
    print("\n".join(interface()))
