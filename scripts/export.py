"""Write a sounding for MRSmatlab and for pyGIMLi."""

from mrsflow.pipeline.job import this_job
from mrsflow.results.export import write_mrsd, write_npz
from mrsflow.results.sounding import read_result

with this_job() as job:
    sounding, *kernel = map(read_result, job.inputs)
    write_mrsd(sounding, job.outputs[0])
    write_npz(sounding, job.outputs[1], *kernel)
