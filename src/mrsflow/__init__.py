"""Magnetic resonance sounding: from raw records to fitted decays with honest errors."""

__version__ = "0.1.0"
