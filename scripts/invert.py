"""Invert a sounding for water content and T2* against depth."""

from mrsflow.pipeline.job import this_job
from mrsflow.results.sounding import read_result
from mrsflow.simulate.demo import with_truth
from mrsflow.water.inversion import invert
from mrsflow.water.profile import write_water
from mrsflow.water.settings import Settings

with this_job() as job:
    sounding, kernel = map(read_result, job.inputs)
    water = invert(sounding, kernel, Settings(**job.task["settings"]), job.threads)
    write_water(with_truth(water, job.task["demo"]), job.outputs[0].parent)
