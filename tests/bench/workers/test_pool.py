"""Plain calls in the worker pool."""

import math
import os

import pytest

from boundbench.bench.workers.pool import call_in_workers


def test_each_task_comes_back_with_its_value():
    tasks = [(3, 4), (5, 12), (8, 15)]
    assert dict(call_in_workers(math.hypot, tasks, 2)) == {(3, 4): 5, (5, 12): 13, (8, 15): 17}


@pytest.mark.parametrize(("function", "cause"), [(math.sqrt, "ValueError"), (os._exit, "code 255")])
def test_a_call_that_fails_is_an_error_with_its_cause(function, cause):
    with pytest.raises(ChildProcessError, match=cause):
        list(call_in_workers(function, [(-1,)], 1))
