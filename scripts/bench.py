"""Make a site's test bench from its noise records."""

from mrsflow.formats.netcdf.files import write_records
from mrsflow.papers.sweeps.bench import make_bench
from mrsflow.pipeline.job import read_raw, this_job

job = this_job()
write_records(make_bench(read_raw(job.task), job.task["pairs"]), job.outputs[0])
