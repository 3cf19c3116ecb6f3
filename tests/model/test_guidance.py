"""What a case tells someone who does not know its keys yet."""

import inspect
import pydoc
import re

import pytest

import femcilia
from femcilia import Case, InputError
from femcilia.model.base import Model

PUBLIC = [getattr(femcilia, name) for name in femcilia.__all__]
TABLES = [kind for kind in PUBLIC if isinstance(kind, type) and issubclass(kind, Model)]


@pytest.mark.parametrize("kind", TABLES)
def test_help_shows_the_keys_and_nothing_of_pydantics(kind):
    page = pydoc.render_doc(kind, renderer=pydoc.plaintext)
    assert all(re.search(rf"\|    {key}\b", page) for key in kind.model_fields)
    assert "model_" not in page and "Validator" not in page
    own_methods = [
        method for name, method in inspect.getmembers(kind, inspect.isroutine) if name in vars(kind)
    ]
    their_details = sum(len((inspect.getdoc(method) or "").splitlines()[1:]) for method in own_methods)
    assert len(page.splitlines()) - their_details < 120


@pytest.mark.parametrize(
    ("key", "cure"),
    [
        ("epsilon", "background.gradient"),
        ("background.eps", 'Did you mean "gradient"'),
        ("Pe", 'Did you mean "peclet"'),
        ("Da", "surface.damkohler"),
        ("dt", "no time step"),
        ("time.dt", "no time step"),
        ("time.t_max", 'Did you mean "end"'),
        ("solver.rtol", 'Did you mean "tolerance"'),
        ("solver.method", "--method spectral"),
        ("mesh.nr", "solver.tolerance"),
        ("flow.B1", "flow.modes"),
        ("flow.type", 'Did you mean "kind"'),
        ("patch.0.position", 'Did you mean "center"'),
    ],
)
def test_a_usual_wrong_guess_gets_its_cure(key, cure):
    with pytest.raises(InputError, match=cure):
        Case.from_example("ring", {key: 1})
