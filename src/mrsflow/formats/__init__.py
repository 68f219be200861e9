"""From files to records: a package for each instrument, and `ingest` above them all."""
