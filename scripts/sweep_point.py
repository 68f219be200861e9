"""Score one value of a sweep on a site's test bench."""

from mrsflow.formats.netcdf.files import read_records
from mrsflow.papers.sweeps.bench import score
from mrsflow.papers.sweeps.grids import Point
from mrsflow.pipeline.job import this_job
from mrsflow.results.tables import write_table

with this_job() as job:
    point = Point(*job.task["point"])
    row = score(read_records(job.inputs[0]), point, job.task["despike"], job.task["settings"])
    write_table(job.outputs[0], [row])
