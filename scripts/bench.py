"""Make a site's test bench from its noise records."""

from mrsflow.formats.netcdf import write_records
from mrsflow.pipeline.job import read_raw, this_job
from mrsflow.sweeps.bench import make_bench

job = this_job()
write_records(make_bench(read_raw(job.task), job.task["pairs"]), job.outputs[0])
