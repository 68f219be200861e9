"""Gather the fitted pulse moments into a sounding's table, dataset and notes."""

from mrsflow.formats.netcdf.files import read_records
from mrsflow.formats.readers import open_sounding
from mrsflow.pipeline.job import this_job
from mrsflow.results.provenance import with_provenance
from mrsflow.results.sounding import assemble, write_sounding

job = this_job()
source = open_sounding(job.task["source"])
fitted = [read_records(path) for path in job.inputs]
described = {key: job.task[key] for key in ("name", "recipe", "ingest")}
sounding = with_provenance(assemble(fitted, source.notes), source, **described)
write_sounding(sounding, job.outputs[0].parent)
