import pytest

from ifrs17_books import Accounts


@pytest.fixture
def accounts(office):
    return Accounts(office)
