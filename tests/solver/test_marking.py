import numpy as np
import pytest

from femcilia.solver.marking import marked_cuts

ORDER = 4


def random_errors(seed):
    return np.random.default_rng(seed).lognormal(sigma=4, size=(2, 200))


def growth(cuts):
    return np.mean(2 ** cuts.sum(axis=0))


@pytest.mark.parametrize("seed", range(5))
def test_the_cuts_reach_the_aim_and_go_to_the_largest_errors(seed):
    errors = random_errors(seed)
    aim = 0.01 * errors.sum()
    cuts = marked_cuts(errors, ORDER, aim, most_growth=100)
    assert (errors / 2.0 ** ((ORDER + 1) * cuts)).sum() <= aim
    assert errors[cuts > 0].min() > errors[cuts == 0].max()
    assert growth(cuts) < 2.5


@pytest.mark.parametrize("most_growth", [0.5, 1.1, 1.5])
def test_the_elements_never_outgrow_their_limit(most_growth):
    cuts = marked_cuts(random_errors(0), ORDER, 0.0, most_growth)
    assert max(most_growth - 0.05, 1) <= growth(cuts) <= max(most_growth, 1)


def test_only_the_direction_in_which_an_error_arises_is_cut():
    errors = random_errors(0) * [[1], [0]]
    along_xi, along_eta = marked_cuts(errors, ORDER, 0.0, most_growth=100)
    assert along_xi.any() and not along_eta.any()


def test_mirror_images_are_cut_alike():
    half = random_errors(1)
    cuts = marked_cuts(np.hstack([half, half]), ORDER, 0.1 * half.sum(), most_growth=1.3)
    assert cuts.any() and np.array_equal(*np.hsplit(cuts, 2))
