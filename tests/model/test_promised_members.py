"""The members that docs/api.md promises stay, so these lists may only grow."""

from dataclasses import fields, is_dataclass

import pytest

import femcilia

MEMBERS = {
    "Case": """name peclet physical flow background patches surface time solver mesh output from_file
        from_example from_dict with_settings replace to_toml to_dict files times snapshots probes tolerance
        initial_field axisymmetric reaction sources""",
    "Flow": "kind normalize mode modes slip band schedule velocity stream_function strain",
    "Cell": "shape aspect file scale length width up pick",
    "Background": "level gradient tilt",
    "Surface": "damkohler cap ring value release saturation max_uptake prey_radius",
    "Reaction": "decay",
    "Time": "at end snapshots",
    "Solver": "tolerance",
    "Mesh": "file",
    "Output": "probes reach plume enhancement",
    "Physical": "radius speed diffusivity concentration viscosity temperature",
    **dict.fromkeys(["Ball", "Gaussian", "Depleted"], "shape amplitude center radius"),
    "Ring": "shape amplitude center radius azimuth",
    "Polygon": "shape amplitude vertices azimuth",
    **dict.fromkeys(["Solid", "Data"], "shape amplitude file"),
    "Region": "shape amplitude name",
    "FunctionPatch": "shape amplitude function center radius",
    "Result": """t J Q J_h J_tilde probes error error_parts tolerance converged warnings method dofs seconds
        physical case to_dict table field fields save load surface_concentration enhancement plume
        outline_error""",
    "Field": "gradient mean flux time error is_mean mesh reach",
}
FIGURES = "plot_capture plot_field plot_flux plot_flux_map plot_mesh plot_uptake save_animation"


@pytest.mark.parametrize("name", MEMBERS)
def test_a_public_class_has_its_promised_members(name):
    kind = getattr(femcilia, name)
    keys = [field.name for field in fields(kind)] if is_dataclass(kind) else kind.model_fields
    assert set(MEMBERS[name].split()) <= {*dir(kind), *keys}


def test_the_public_figures_are_the_released_ones():
    assert femcilia.plots.__all__ == FIGURES.split()
