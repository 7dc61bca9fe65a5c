import pytest
from hypothesis import settings

import pbhlib

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def _public_names_in_docstrings(doctest_namespace):
    doctest_namespace.update({name: getattr(pbhlib, name) for name in pbhlib.__all__})
