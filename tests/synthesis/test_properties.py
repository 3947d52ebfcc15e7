"""Methods are chosen by what the parts of a spec declare."""

from math import inf

import conicarray as ca
from conicarray.terms.taper import TaperLoss
from tests.api.embedded_specs import CUT, line


def noted(result, words):
    return any(words in note for note in result.notes)


def test_a_limit_that_declares_nothing_is_held_but_never_called_optimal(monkeypatch):
    spec = line([CUT | {"from_beam": [0.3, inf]}], {"max_taper_loss_db": 0.5})
    declared = ca.synthesize(spec)
    monkeypatch.delattr(TaperLoss, "properties")
    unknown = ca.synthesize(spec)
    assert (declared.status, unknown.status) == ("optimal", "converged")
    assert unknown.taper_loss_db < 0.501 and abs(unknown.peak_sidelobe_db - declared.peak_sidelobe_db) < 0.1


def test_a_search_says_what_its_smooth_rounds_leave_out():
    def searched(limits, **synthesis):
        spec = line([CUT], {"min_spacing": 0.4} | limits, count=6, layout="free", search_rounds=[1, 1, 0])
        return ca.synthesize(spec | {"synthesis": spec["synthesis"] | {"weights": "nonnegative"} | synthesis})

    assert not searched({}).notes
    assert noted(searched({"max_taper_loss_db": 1}), "do not fully model limits.max_taper_loss_db")
    assert noted(searched({}, minimize="inverse_directivity"), "smooth rounds are skipped")
