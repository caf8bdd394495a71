"""The published 27-state chain of the dual configurable-processor computer."""

from collections.abc import Iterator
from typing import Annotated

import numpy as np
from pydantic import Field

from ...inputs.documents import Section
from ...inputs.schemas import OR_ARITHMETIC
from ..chains import solver
from ..chains.chain import PUBLISHED_DOWN, PUBLISHED_STATES, Chain

Rate = Annotated[float, Field(ge=0, le=1e15), OR_ARITHMETIC]

FAILED, CHECKPOINTING = 26, 19


class PublishedParams(Section):
    """The parameters of the published chain. Rates are per hour."""

    lambda_channel: Rate
    lambda_software: Rate
    lambda_processor: Rate
    lambda_design_hw: Rate
    lambda_design_sw: Rate
    lambda_checkpoint: Rate
    mu_checkpoint: Rate
    mu_channel: Rate
    mu_software: Rate
    mu_processor: Rate
    retries: Annotated[float, Field(ge=0, le=1000), OR_ARITHMETIC]

    def with_design_share(self, share: float) -> "PublishedParams":
        """Return a copy in which design faults are this share of all hardware and all software faults."""
        odds = share / (1 - share)
        return self.model_copy(
            update={
                "lambda_design_hw": odds * 4 * self.lambda_channel,
                "lambda_design_sw": odds * 2 * self.lambda_software,
            }
        )


def _transitions(p: PublishedParams) -> Iterator[tuple[int, int, float]]:
    yield 0, FAILED, p.lambda_design_hw + p.lambda_design_sw
    yield FAILED, 0, 2 * p.mu_software + 2 * p.mu_processor
    # For each processor: its own state, its software, both; then each channel alone, with that software,
    # and with either channel of the other processor.
    for processor, software, both, channels in (
        (3, 11, 17, ((1, 13, (7, 9)), (2, 14, (8, 10)))),
        (6, 12, 18, ((4, 15, (7, 10)), (5, 16, (8, 9)))),
    ):
        yield 0, software, p.lambda_software
        yield software, 0, p.mu_software
        yield software, both, p.lambda_processor
        yield software, processor, 2 * p.lambda_software
        yield processor, both, p.lambda_software
        yield processor, FAILED, p.lambda_processor
        yield both, 0, p.mu_software + p.mu_processor
        for channel, with_software, pairs in channels:
            yield 0, channel, p.lambda_channel
            yield channel, 0, p.retries * p.mu_channel
            yield channel, with_software, p.lambda_software
            yield channel, processor, p.lambda_processor
            yield software, with_software, p.lambda_channel
            yield with_software, 0, p.mu_software + p.mu_channel
            for pair in pairs:
                yield channel, pair, p.lambda_channel
    for pair in range(7, 11):
        yield pair, FAILED, 2 * p.lambda_channel
    for parent in range(7):
        yield parent, CHECKPOINTING + parent, p.lambda_checkpoint
        yield CHECKPOINTING + parent, parent, p.mu_checkpoint


def published_chain(params: PublishedParams) -> Chain:
    transitions = (
        (f"S{origin}", f"S{destination}", rate) for origin, destination, rate in _transitions(params)
    )
    chain = Chain.from_transitions("published", transitions, PUBLISHED_STATES)
    chain.labels["down"] = [PUBLISHED_STATES.index(name) for name in PUBLISHED_DOWN]
    chain.folds_into = {f"S{CHECKPOINTING + parent}": f"S{parent}" for parent in range(7)}
    return chain


def sojourn_readiness(chain: Chain, down: np.ndarray, hours: float) -> float:
    """Compute readiness as the publication defines it.

    The computer is up at a random moment, and then has no change of state for `hours`, except for checkpoints
    in S0.
    """
    rates = chain.rates.copy()
    steady = solver.steady_state(rates, chain.initial)
    rates[0, CHECKPOINTING] = 0
    return float((steady * np.exp(-rates.sum(axis=1) * hours))[~down].sum())
