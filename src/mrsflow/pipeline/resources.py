"""The memory and the time that a job asks a cluster for. Each retry asks for more."""

import math

SNAKEMAKE_MB = 400  # on a cluster, two of its processes count towards each job's memory
MEMORY_PER_INPUT = 8
MINUTES_PER_MB = 0.05  # ten times what the slowest recipe takes on one core


def memory_mb(base_mb: float, input_mb: float, attempt: int = 1) -> int:
    return math.ceil(SNAKEMAKE_MB + base_mb + MEMORY_PER_INPUT * input_mb) * 2 ** (attempt - 1)


def runtime_min(input_mb: float, attempt: int = 1) -> int:
    return math.ceil(2 + MINUTES_PER_MB * input_mb) * attempt
