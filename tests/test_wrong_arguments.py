"""A public function that is given the wrong kind of thing says which kind it wants."""

import pytest

from femcilia import Ball, Case, InputError, plots, sweep, write_outputs
from tests.result.closed_forms import transient

CASE = Case.from_example("steady")
MISTAKES = [
    (lambda: Ball((0, 0, 3), 1), "needs its key.*center=, radius="),
    (lambda: setattr(CASE, "peclet", 3), "cannot be changed.*with_settings"),
    (lambda: CASE.with_settings("flow.mode=2"), "settings: expected a Mapping"),
    (lambda: Case.from_example("steady", ["flow.mode=2"]), "settings: expected a Mapping"),
    (lambda: sweep("steady", {"peclet": [1]}), "case: expected a Case"),
    (lambda: sweep(CASE, ["peclet"]), "vary: expected a Mapping"),
    (lambda: plots.plot_field(transient()), r"result\.field"),
    (lambda: plots.plot_flux(transient()), r"result\.field"),
    (lambda: plots.plot_flux_map(transient()), r"result\.field"),
    (lambda: plots.plot_field(transient().field(), plane=3), "names no plane"),
    (lambda: plots.plot_mesh(CASE), "mesh_for"),
    (lambda: plots.plot_uptake(CASE), r"solve\(case\)"),
    (lambda: plots.save_animation(CASE, "film.gif"), r"solve\(case\)"),
    (lambda: write_outputs(CASE, "out"), r"solve\(case\)"),
]


@pytest.mark.parametrize(("mistake", "cure"), MISTAKES)
def test_the_message_names_the_cure_and_nothing_is_written(mistake, cure, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=cure):
        mistake()
    assert not list(tmp_path.iterdir())
