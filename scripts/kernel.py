"""Compute a sounding's kernel."""

from mrsflow.pipeline.job import this_job
from mrsflow.results.sounding import read_result, write_result
from mrsflow.water.kernel import sounding_kernel
from mrsflow.water.site import Site

with this_job() as job:
    write_result(
        sounding_kernel(read_result(job.inputs[0]), Site(**job.task["site"])), job.outputs[0]
    )
