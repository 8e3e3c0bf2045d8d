"""The examples in the public docstrings. They may assume that jax, jax.numpy and jtomo have been imported."""

import doctest

import jax
import jax.numpy as jnp
import pytest

import jtomo
from tests.test_interface import PUBLIC

EXAMPLES = [name for name, own in PUBLIC.items() if ">>>" in own.__doc__]


@pytest.mark.slow
@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_gives_what_it_shows(name):
    example = doctest.DocTestParser().get_doctest(
        PUBLIC[name].__doc__, {"jax": jax, "jnp": jnp, "jtomo": jtomo}, name, None, 0
    )
    with jax.numpy_rank_promotion("allow"):
        failed, tried = doctest.DocTestRunner().run(example)
    assert tried and not failed


def test_each_method_has_examples_of_its_study_and_its_operator():
    studies = {"tpw": "invert", "globe": "invert", "body": "invert", "depth": "invert_vs", "tphase": "locate"}
    assert {f"{name}.{own}" for name, study in studies.items() for own in (study, "Operator")} <= set(EXAMPLES)
