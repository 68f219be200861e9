"""NetCDF records: the files between the stages, and the way in for any other instrument."""
