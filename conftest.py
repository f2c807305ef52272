"""What the tests and the docstrings' examples share."""

from unittest import mock

import pytest

from diffmap.models.registry import FAMILIES


@pytest.fixture(autouse=True)
def _registered_models_do_not_outlive_a_test():
    with mock.patch.dict(FAMILIES):
        yield
