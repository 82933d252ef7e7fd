"""Accounts for tests, with hashes that cost next to nothing."""

import pytest

from bench.store import passwords

PASSWORD = "a password for tests"


@pytest.fixture(autouse=True)
def cheap_hashes(monkeypatch):
    monkeypatch.setattr(passwords, "COST", {"time_cost": 1, "memory_cost": 8, "parallelism": 1})


def staff(station):
    """The operators Ann and Bo, and the engineer Eve."""
    for name, role in (("Ann", "operator"), ("Bo", "operator"), ("Eve", "engineer")):
        station.store.accounts.add(name, role=role, password=PASSWORD)
    return station.store.accounts
