"""Tables for cells that release, and tables that only seem to be."""

import numpy as np
import pytest

from femcilia import Case, InputError, compare, solve

STILL = Case(peclet=2, flow={"kind": "none"}, solver={"tolerance": 1e-3})
LEAKING = STILL.replace(background={"level": 0}, surface={"release": 2})
DECAYS = np.array([0.1, 0.5, 1.0, 2.0, 4.0])
K = np.sqrt(2 * DECAYS)
WORDS = "value source decay release ring rate flux k plume surface_concentration surface_value source.1"


def test_the_words_of_the_new_keys_mean_nothing_to_a_case_without_them():
    table = {"Da": [1.0], "J": [0.5]} | {word: [7.0] for word in WORDS.split()}
    found = compare(STILL.replace(surface={"damkohler": 3}), table)
    assert found.agree
    assert list(found.settings) == ["surface.damkohler"] and list(found.differences) == ["J"]


@pytest.mark.parametrize(
    ("table", "columns"),
    [
        ({"J": [0.75], "surface_concentration": [0.25]}, {"surface_concentration": "surface_concentration"}),
        ({"J": [0.75], "surface_concentration": [0.25], "reaction.decay": [0]}, None),
        ({"Da": [3], "surface_concentration": [0.25]}, None),
    ],
)
def test_the_mean_of_c_is_compared_where_no_older_meaning_is_lost(table, columns):
    found = compare(STILL.replace(surface={"damkohler": 3}), table, columns=columns)
    assert found.agree and "surface_concentration" in found.differences


def test_a_short_name_sets_a_key_that_the_case_states(tmp_path):
    table = {"release": [1, 3], "reaction.decay": [0.5, 2], "flux": [9, 9], "surface_concentration": [0.5, 1]}
    found = compare(LEAKING, table)
    assert found.agree and list(found.settings) == ["surface.release", "reaction.decay"]
    found.save(tmp_path)


def test_the_mean_of_c_takes_a_unit():
    units = {"radius": "1 um", "speed": "1 mm/s", "diffusivity": "1e-9 m^2/s", "concentration": "3 uM"}
    assert compare(LEAKING.replace(physical=units), {"surface_concentration (nM)": [6000.0]}).agree


@pytest.mark.parametrize(
    ("case", "table", "message"),
    [
        (LEAKING, {"Da": [1, np.inf], "J": [1, 1]}, "row 2: Da = inf"),
        (STILL, {"surface.release": [1], "Da": [np.inf], "J": [1]}, "Da = inf"),
        (STILL.replace(surface={"value": 2}), {"surface_concentration": [2]}, "c is free"),
        (LEAKING.replace(background={"gradient": 1}), {"J_h": [1]}, "without value, release"),
    ],
)
def test_what_has_no_meaning_is_refused(case, table, message):
    with pytest.raises(InputError, match=message):
        compare(case, table)


def test_a_given_J_is_said_to_check_nothing():
    found = compare(LEAKING, {"J": [-2.0]})
    assert found.agree and "fixes J" in found.hints[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("of_J", "of_mean", "words"), [(-1, 1, "Your J is −1 times"), (1, 2, "Your surface_c")]
)
def test_a_factor_is_laid_to_the_column_that_has_it(of_J, of_mean, words):
    table = {
        "reaction.decay": DECAYS,
        "J": of_J * np.full(5, -2.0),
        "surface_concentration": of_mean * 2 / (1 + K),
    }
    found = compare(LEAKING, table)
    assert found.causes == {"factor": of_J * of_mean}
    assert found.hints[0].startswith(words) and "Sh" not in found.hints[0]


@pytest.mark.slow
def test_with_a_source_a_reversed_flow_is_found():
    source = {"shape": "ball", "center": [0, 0, 2.5], "radius": 0.7}
    case = STILL.replace(flow={"mode": 1}, background={"level": 0}, sources=[source])
    reversed_case = case.replace(flow={"modes": {1: -1}, "normalize": True})
    peclets = [1, 3, 10]
    J = [solve(reversed_case.replace(peclet=peclet), fields=False).J[0] for peclet in peclets]
    assert compare(case, {"Pe": peclets, "J": J}, tolerance=3e-3).causes == {"flow_factor": -1}


def test_a_second_method_is_held_to_the_mean_of_c(caplog):
    found = compare(LEAKING.replace(reaction={"decay": 0.5}, output={"plume": [0.1]}))
    assert found.agree and found.other.curves["surface_concentration"] == pytest.approx(1, rel=1e-3)
    assert "output.plume plays no part" in caplog.text
