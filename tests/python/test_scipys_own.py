"""SciPy's tests of `expm_multiply`, from the installed SciPy, run against ours."""

import contextlib

import pytest
from scipy.sparse.linalg.tests import test_expm_multiply as theirs

import hamkrylov

globals().update({k: v for k, v in vars(theirs).items() if k.startswith(("Test", "test_"))})


@pytest.fixture(autouse=True)
def ours(monkeypatch):
    warns = pytest.warns

    def warns_but_of_the_trace(*kinds, match="", **more):
        # We need no trace, so we do not warn of estimating one.
        is_waived = "Trace of LinearOperator" in match
        return contextlib.nullcontext() if is_waived else warns(*kinds, match=match, **more)

    monkeypatch.setattr(theirs, "expm_multiply", hamkrylov.expm_multiply)
    monkeypatch.setattr(pytest, "warns", warns_but_of_the_trace)
