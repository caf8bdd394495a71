"""Figures that are equal in decimals lead to the same choice, however they round in binary."""

from decimal import Decimal

import pytest
from fdirlab.tools import api


@pytest.mark.parametrize("unit", ["0.7", "0.83", "0.9", "0.94", "0.97", "0.999"])
@pytest.mark.parametrize("router", ["0.7", "0.95", "0.99"])
def test_a_scheme_that_just_meets_the_requirement_is_chosen(unit, router, write):
    required = Decimal(router) * (1 - (1 - Decimal(unit)) ** 2)
    units = f"router = {{reliability = {router}, mass = 9}}\nunit = {{reliability = {unit}, mass = 1}}"
    path = write(f'[units]\n{units}\n[redundancy]\nreliability = {required}\nstandby = "hot"\nmass = 11')
    assert api.redundancy(path)["chosen"]["name"] == "units_duplicated/hot"
    assert (
        api.redundancy(path, overrides={"redundancy.reliability": float(required) + 1e-13})["chosen"] is None
    )


def test_of_equal_masses_the_more_reliable_scheme_is_chosen(write):
    """Doubling the router adds 0.9, and so does doubling both units."""
    for first in range(1, 90):
        units = (
            f"router = {{reliability = 0.99, mass = 0.9}}\na = {{reliability = 0.9, mass = {first / 100}}}\n"
            f"b = {{reliability = 0.9, mass = {(90 - first) / 100}}}"
        )
        path = write(f'[units]\n{units}\n[redundancy]\nreliability = 0.805\nstandby = "hot"')
        assert api.redundancy(path)["chosen"]["name"] == "units_duplicated/hot"


@pytest.mark.parametrize("sections", range(1, 13))
def test_sections_that_just_meet_their_share_are_enough(sections, write):
    ratings = "{intricacy = 1, state_of_the_art = 1, operating_time = 1, environment = 1}"
    path = write(
        f"units.a = {{reliability = 0.9, ratings = {ratings}}}\nallocation.reliability = 0.{'9' * sections}"
    )
    assert api.allocate(path)["units"][0]["multiplicity"] == sections


@pytest.mark.parametrize("first", range(80, 100))
def test_of_equally_weak_paths_the_longer_is_given(first, write):
    both = Decimal(first) / 100 * Decimal("0.9")
    links = ", ".join(f'{{from = "{a}", to = "{b}"}}' for a, b in ("sa", "ab", "be", "sc", "ce"))
    units = {"s": 0.99, "a": first / 100, "b": 0.9, "c": both, "e": 0.97}
    path = write(f"links = [{links}]\n" + "".join(f"units.{u}.reliability = {p}\n" for u, p in units.items()))
    assert api.propagate(path)["weakest_path"] == list("sabe")
