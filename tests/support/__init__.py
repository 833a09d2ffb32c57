"""Oracles and harnesses shared by the tests."""
