"""Write a sounding's report."""

from mrsflow.files import write_text
from mrsflow.pipeline.job import this_job
from mrsflow.report.sounding import sounding_page
from mrsflow.results.advice import Target
from mrsflow.results.sounding import read_result
from mrsflow.water.site import Site

with this_job() as job:
    sounding, diagnostics, *compared = map(read_result, job.inputs)
    water = compared.pop(0) if job.task["inverted"] else None
    site, target = Site(**job.task["site"]), Target(**job.task["target"])
    page = sounding_page(sounding, diagnostics, compared, water, site, target, job.task["live"])
    write_text(job.outputs[0], page)
