"""Read a pulse moment, raw or from the stage before, run the task's steps, and write it."""

from mrsflow.formats.netcdf.files import read_records, write_records
from mrsflow.pipeline.job import read_raw, run_guarded, this_job

job = this_job()
write_records(
    run_guarded(
        read_records(job.inputs[0]) if job.inputs else next(read_raw(job.task)),
        job.task.get("steps", ()),
    ),
    job.outputs[0],
)
