"""When the search looks again, on scripted results: real ones depend on the seed."""

from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest

from sbfast.search.flat import stages
from sbfast.search.flat.options import OPTIONS

ONE, DEAR, DEARER, GOOD = (0.39, 0.40), (0.37, 0.33), (0.38, 0.33), (0.24, 0.16)  # score, left
USELESS = (0.40, 0.39)


@pytest.mark.parametrize(
    ("found", "kept"),
    [
        ([GOOD], GOOD),
        ([USELESS], USELESS),
        ([DEAR, GOOD], GOOD),
        ([DEAR, DEARER, DEARER], DEAR),
    ],
)
def test_a_balancer_that_helps_but_costs_too_much_is_sought_more_widely(found, kept):
    fields = [
        SimpleNamespace(score=np.array([score]), left=[left]) for score, left in (ONE, *found)
    ]
    space = mock.Mock(options=OPTIONS)
    space.brief = mock.Mock(options=OPTIONS, layout=[], most=None, pieces=1)
    proposer = mock.Mock(**{"with_so_many.side_effect": fields})
    with mock.patch.multiple(
        stages,
        Target=mock.DEFAULT,
        Proposer=lambda *_: proposer,
        optimised=lambda _, field, *__: field,
    ):
        plan = stages.Plan(space).extended(2)

    widths = [call.args[-1] for call in proposer.with_so_many.call_args_list]
    assert widths == [1, 1] + [OPTIONS.widening] * (len(found) - 1)
    assert (plan.fields[2].score[0], plan.left) == kept
