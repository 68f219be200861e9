"""Seeded synthetic soundings whose true signal is known."""
