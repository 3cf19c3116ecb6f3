"""Every public function and method documents its parameters and its result in numpydoc's sections."""

import inspect
import re
from operator import attrgetter

import pytest

import femcilia
import spectral_ref

# The methods and constructors that the manual promises.
# The parts of a case list their keys in their help pages instead.
METHODS = {
    "femcilia.Case": """from_file from_example from_dict with_settings replace to_dict to_toml initial_field
        velocity stream_function""",
    "femcilia.FunctionPatch": "__init__",
    "femcilia.Result": "field to_dict table save load",
    "femcilia.Field": "__call__ mean gradient flux",
    "femcilia.CaptureMap": "__call__ field uptake total placement table to_dict plot save load",
    "femcilia.PatchUptake": "table",
    "femcilia.Optimum": "table to_dict plot save",
    "femcilia.Comparison": "table to_dict plot plot_difference save",
    "femcilia.Convergence": "table to_dict to_markdown to_latex plot save",
    "femcilia.Sweep": "table to_dict plot save",
    "spectral_ref.Flow": "sessile swimming sinking from_function velocity",
    "spectral_ref.ElementScheme": "solve",
    "spectral_ref.PaperScheme": "solve",
}
CONSTRUCTORS = {
    "femcilia": "Discretization",
    "spectral_ref": "Problem Ball Gaussian Depleted Function WeightedPoints ElementScheme PaperScheme",
}
PACKAGES = {"femcilia": femcilia, "spectral_ref": spectral_ref}


def public_names():
    for module in (femcilia, femcilia.plots, spectral_ref):
        functions = [name for name in module.__all__ if inspect.isfunction(getattr(module, name))]
        yield from (f"{module.__name__}.{name}" for name in functions)
    for owner, names in (METHODS | CONSTRUCTORS).items():
        yield from (f"{owner}.{name}" for name in names.split())


def named(dotted_name):
    package, _, path = dotted_name.partition(".")
    return attrgetter(path)(PACKAGES[package])


def sections(function):
    """The entries of each section by its title. An entry is a line that is not indented."""
    _, *parts = re.split(r"^(\w+)\n-{3,}\n", inspect.getdoc(function) or "", flags=re.MULTILINE)
    titles, bodies = parts[::2], parts[1::2]
    return {
        title: re.findall(r"^\S.*", body, flags=re.MULTILINE)
        for title, body in zip(titles, bodies, strict=True)
    }


@pytest.mark.parametrize("name", list(public_names()))
def test_the_documented_parameters_are_those_of_the_signature(name):
    function = named(name)
    documented = []
    for entry in sections(function).get("Parameters", []):
        names, _, _ = entry.partition(" : ")
        documented += [each.lstrip("*") for each in names.split(", ")]
    parameters = [each for each in inspect.signature(function).parameters if each != "self"]
    assert sorted(documented) == sorted(parameters)


@pytest.mark.parametrize("name", list(public_names()))
def test_a_result_is_documented_where_there_is_one(name):
    function = named(name)
    returns_something = inspect.signature(function).return_annotation not in (None, "None")
    assert bool(sections(function).get("Returns")) == returns_something
