"""The search against brute force, on generated spacecraft. benchmarks/differential.py tries many more."""

from functools import cache

import pytest
from comparison import DEPTHS, Trial
from designs import design

SEEDS = range(48)


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    @cache
    def of(seed):
        return Trial(design(seed), tmp_path_factory.mktemp(f"design{seed}-"))

    return of


def test_the_designs_are_mixed_and_stepping_confirms_each_breach_of_the_brute_force(trial):
    broken = [seed for seed in SEEDS if trial(seed).breach]
    assert [seed for seed in broken if not trial(seed).breach_replays()] == []
    by_one = sum(trial(seed).broken_within(1) for seed in broken)
    assert min(by_one, len(broken) - by_one, len(SEEDS) - len(broken)) >= len(SEEDS) / 5


@pytest.mark.parametrize("depth", DEPTHS)
@pytest.mark.parametrize("seed", SEEDS)
def test_the_search_gives_no_false_proof_and_no_false_violation(trial, seed, depth):
    found = trial(seed).compare(depth)
    assert found.false_proofs == []
    assert found.false_violations == []
