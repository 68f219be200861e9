"""IRIS Instruments' NUMIS."""
