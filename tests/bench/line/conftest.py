import pytest

from tests.operators import characterise


@pytest.fixture
def line(make_station):
    """Makes stations on which REF is characterised, by run 1."""
    characterise(make_station())
    return make_station
