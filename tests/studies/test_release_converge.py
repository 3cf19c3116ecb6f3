"""Convergence studies with a release, a ring, decay and sources."""

import numpy as np
import pytest

from femcilia import Case, Gaussian, converge, solve
from femcilia.solver.solving import mesh_for
from femcilia.studies.converge.run import Run, Setup

STILL = Case(peclet=2, flow={"kind": "none"}, background={"level": 0})
LEAKING = STILL.replace(surface={"release": 2}, reaction={"decay": 0.5})


def test_with_a_release_alone_the_mean_of_c_converges_to_the_closed_form(tmp_path):
    found = converge(LEAKING, ["mesh", "radius"], levels=3)
    for study in found.studies.values():
        # release/(1 + k), with k = 1.
        assert study.reference == pytest.approx(1, rel=1e-6)
        assert study.decays["surface_concentration"].errors[0] > 0
    assert found.studies["mesh"].decays["surface_concentration"].observed == pytest.approx(4, rel=0.15)
    assert found.studies["radius"].decays["L2"].status in ("asymptotic", "floor")
    found.save(tmp_path)
    assert "error_surface_concentration" in (tmp_path / "converge.csv").read_text()


@pytest.mark.parametrize("surface", [{"value": 0.4}, {"release": 1, "damkohler": 2}])
def test_the_field_of_a_run_has_every_forcing(surface):
    case = LEAKING.replace(
        flow={"mode": 1},
        surface=surface,
        background={"level": 1, "gradient": 0.3},
        sources=[Gaussian(center=(0, 0, 2), radius=0.5)],
        time={"at": [1]},
    )
    r, theta = np.array([1.2, 2.0]), np.array([2.0, 0.1])
    rho, z = r * np.sin(theta), r * np.cos(theta)
    probes = np.column_stack([rho, 0 * r, z])
    [exact] = solve(case.replace(output={"probes": probes}), tolerance=1e-3).probes
    disturbance, _, _ = Run(case, Setup(mesh_for(case, 1e-2), 5), -1)._sample(r, theta)
    assert 1 + 0.3 * np.exp(-0.5) * z + disturbance == pytest.approx(exact, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("surface", "quantity", "order"),
    [({"value": 1, "ring": [40, 100]}, "J", 1), ({"release": 1, "cap": 60}, "surface_concentration", 2)],
)
def test_the_edge_of_the_active_part_sets_the_order(surface, quantity, order):
    study = converge(STILL.replace(surface=surface), "mesh", levels=3).studies["mesh"]
    assert study.decays[quantity].expected == order
    assert study.decays[quantity].observed == pytest.approx(order, rel=0.15)


def test_another_codes_runs_are_judged_by_the_mean_of_c():
    runs = [{"J": [-2.0], "surface_concentration": [1 + 0.1 / 4**level]} for level in range(3)]
    study = converge(LEAKING, against=runs).studies["against"]
    assert (study.quantity, study.tends_to) == ("surface_concentration", "ours")
    assert study.richardson.order == pytest.approx(2, abs=0.01)
