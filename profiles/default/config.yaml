# A workstation. Snakemake uses this profile unless it is given another.
cores: all
keep-going: true
rerun-incomplete: true
# Each job's receipt says whether it is stale, so Snakemake need keep no record of its own.
rerun-triggers: mtime
# Every job takes one core, so the solver would only cost time.
scheduler: greedy
max-jobs-per-timespan: 1000/1s
