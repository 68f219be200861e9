"""Gather a site's sweep points into tables."""

from mrsflow.pipeline.job import this_job
from mrsflow.sweeps.tables import gather_sweeps

job = this_job()
gather_sweeps(job.inputs, job.outputs[0].parent, job.task["name"])
