"""Write a sounding's report."""

from mrsflow.files import write_text
from mrsflow.pipeline.job import this_job
from mrsflow.report.sounding import sounding_page
from mrsflow.results.sounding import read_result

job = this_job()
sounding, diagnostics, *compared = map(read_result, job.inputs)
write_text(job.outputs[0], sounding_page(sounding, diagnostics, compared))
