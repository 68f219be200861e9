"""Write one of the demo's synthetic sites as a NUMIS Poly folder."""

from mrsflow.pipeline.job import this_job
from mrsflow.simulate.demo import write_demo

(folder,) = this_job().outputs
write_demo(folder.name, folder)
