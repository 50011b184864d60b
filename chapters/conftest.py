"""Under nbval, a chapter's failed check is an error."""

import pytest


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup():
    # nbval starts the kernel here, which inherits the variable.
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("RUIN_UTILS_STRICT", "1")
        return (yield)
