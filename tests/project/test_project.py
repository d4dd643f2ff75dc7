"""The project's own files agree with each other, and its documents with the code."""

import inspect
import re
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement

import relaylib as rl

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
EXTRAS = PROJECT["optional-dependencies"]


def test_environment_yml_names_the_packages_requirements():
    listed = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    wanted = {
        *PROJECT["dependencies"],
        *EXTRAS["cluster"],
        *EXTRAS["geo"],
        *EXTRAS["lab"],
        *EXTRAS["test"],
    }
    named = {item.replace("-base", "") for item in listed if isinstance(item, str)}  # without Qt
    named = {item.replace("_", "-") for item in named}
    assert named == wanted | {
        "pip",
        "python" + PROJECT["requires-python"],
    }


def test_the_lock_pins_every_requirement_and_holds_no_address():
    pins = [Requirement(line) for line in (ROOT / "requirements.lock").read_text().splitlines()]
    assert all(str(pin.specifier).startswith("==") and not pin.url for pin in pins)
    for wanted in map(
        Requirement, [*PROJECT["dependencies"], *(r for extra in EXTRAS.values() for r in extra)]
    ):
        versions = [str(pin.specifier)[2:] for pin in pins if pin.name == wanted.name]
        assert versions, wanted
        assert all(version in wanted.specifier for version in versions)


def test_the_citation_has_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == rl.__version__


@pytest.mark.parametrize("page", ["README.md", "docs/library.md"])
def test_the_python_in_the_documents_runs(page):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)
    scope = {}
    exec("\n".join(blocks), scope)
    assert scope["d"].converged


def test_the_api_page_has_every_public_name():
    listed = re.findall(r":: relaylib\.(\w+)", (ROOT / "docs/api.md").read_text("utf-8"))
    assert set(listed) >= set(rl.__all__)


def public_functions():
    for module in (rl, rl.theory):
        members = (getattr(module, name) for name in module.__all__)
        yield from filter(inspect.isfunction, members)
    yield rl.lloyd.lloyd


@pytest.mark.parametrize(
    "function", list(public_functions()), ids=lambda function: function.__name__
)
def test_a_public_function_describes_each_argument_and_its_result(function):
    signature = inspect.signature(function)
    entries = re.findall(r"^    (\w+): ", inspect.getdoc(function), re.MULTILINE)
    assert set(signature.parameters) <= set(entries)
    assert signature.return_annotation is None or "Returns:" in function.__doc__


@pytest.mark.parametrize("module", [rl, rl.theory, rl.plots, rl.notebook])
def test_help_shows_an_array_by_a_short_name(module):
    members = [getattr(module, name) for name in module.__all__]
    for member in filter(callable, members):
        if not (inspect.isclass(member) and issubclass(member, Exception)):
            assert "numpy." not in str(inspect.signature(member)), member


def test_dir_lists_the_modules_that_load_on_first_use():
    assert {"lloyd", "notebook", "plots"} <= set(dir(rl))
