"""Limits on input, far above real use. They turn a damaged size field into a clear message."""

PRO_FILE_BYTES = 256 * 2**20
TEXT_FILE_BYTES = 2**20  # tables, headers and configs
ARRAY_BYTES = 4 * 2**30  # one pulse moment's samples, or a MAT-file
RECORD_SAMPLES = 2**22
STACKS = 2048  # of one pulse moment
PULSE_MOMENTS = 1000
SWEEP_POINTS = 2000  # of one sounding
SHORTEST_RECORD_S = 0.03
