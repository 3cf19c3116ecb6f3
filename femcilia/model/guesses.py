"""Keys that papers and other solvers lead people to type, and what to write instead."""

from collections.abc import Container

_OTHER_NAMES = {
    "peclet": "pe péclet peclet_number",
    "background.gradient": "epsilon eps ε grad slope",
    "background.level": "c0 c_0 cinf c_inf c_infinity ambient",
    "surface.damkohler": "da damköhler damkoehler robin",
    "surface.saturation": "km k_m ks k_s half_saturation michaelis monod",
    "surface.max_uptake": "vmax v_max jmax j_max",
    "surface.release": "release flux neumann leak leakage exudation secretion emission",
    "surface.value": "dirichlet c_s cs surface_concentration",
    "surface.ring": "belt annulus",
    "surface.prey_radius": "prey prey_size particle_radius capture_radius interception",
    "reaction.decay": "decay k rate consumption degradation decay_rate",
    "output.plume": "threshold thresholds phycosphere",
    "time.end": "tmax t_max tend t_end tfinal t_final end_time final_time duration stop",
    "time.at": "t times t_eval tspan t_span output_times",
    "time.snapshots": "frames save_at saveat",
    "solver.tolerance": "tol rtol atol reltol abstol accuracy precision",
    "output.probes": "points sensors",
    "physical.diffusivity": "d diffusion diffusion_coefficient",
    "physical.viscosity": "viscosity eta mu dynamic_viscosity",
    "physical.temperature": "temperature temp",
    "physical.speed": "u velocity",
    "domain.radius": "rmax r_max r_out outer_radius domain_size",
    "domain.wall": "height stalk gap",
    "cell.aspect": "aspect_ratio elongation",
    "cell.length": "major_axis long_axis",
    "cell.width": "diameter breadth minor_axis short_axis",
    "flow.kind": "type",
    "flow.normalize": "normalise normalization normalisation",
    "flow.strain": "strain_rate extension",
    "patch.N.shape": "type kind",
    "patch.N.center": "centre position pos location x0",
    "patch.N.radius": "r size",
    "patch.N.amplitude": "strength peak value concentration",
    "source.N.amplitude": "rate release flux supply production",
}
_NO_SUCH_SETTING = {
    "dt timestep time_step step steps nsteps n_steps num_steps nt cfl scheme integrator": (
        "There is no time step to choose: solver.tolerance sets the accuracy, and time.at the reported times."
    ),
    "h dx dr nr n_r ntheta n_theta nx resolution refine refinement mesh_size": (
        "The mesh is refined until solver.tolerance is met. Tighten that, or give your own mesh.file."
    ),
    "order degree supg elements": (
        "The solver chooses the elements. To fix them, use `femcilia converge`, or Discretization in Python."
    ),
    "method": 'The method is no part of a case. Use --method spectral, or solve(case, "spectral").',
    "re reynolds density": "The flow is Stokes flow, at Re = 0. Its strength is set by peclet.",
    "b1 b2 b_1 b_2 beta": "Give Blake's amplitudes by number, as in flow.modes = { 1 = 1, 2 = -0.5 }.",
    "shear shear_rate vorticity": "The flow is axisymmetric, so its only ambient part is flow.strain.",
    "t0 t_0 start tstart t_start": "Time always starts at 0. Give the times to report as time.at.",
    "bc boundary": ("On the cell c = 0, unless [surface] gives it a value, a damkohler or a release."),
    "ic initial initial_condition": "The initial field is [background] plus each [[patch]].",
}


def keys_meant(guess: str) -> list[str]:
    """The keys that go by this other name, with or without its underscores."""
    return [
        key for key, names in _OTHER_NAMES.items() if guess in f"{names} {names.replace('_', '')}".split()
    ]


def advice_for(guess: str, keys: Container[str]) -> str | None:
    """The cure for a usual wrong guess in a table that has these `keys`."""
    meant = keys_meant(guess)
    for key in meant:
        if (name := key.rpartition(".")[2]) in keys:
            return f'Did you mean "{name}"?'
    if meant:
        return f"Did you mean {' or '.join(meant)}?"
    return next((cure for names, cure in _NO_SUCH_SETTING.items() if guess in names.split()), None)
