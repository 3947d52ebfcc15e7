import json

import pytest

from conicarray import InputError, synthesize
from tests.random_specs import random_spec
from tests.truth import disagreements


@pytest.mark.parametrize("seed", [*range(10, 17), *range(21, 30), 163])
def test_a_random_spec_is_refused_unsolved_or_judged_true(seed):
    spec, problems = random_spec(seed), []
    try:
        result = synthesize(spec, on_problem=problems.append, should_stop=lambda: len(problems) > 30)
    except InputError as error:
        assert not problems and str(error).startswith(("mask", "limits", "scan"))
        return
    json.dumps(result.to_dict(), allow_nan=False)
    assert result.status != "solver_failed" and not disagreements(spec, result)
