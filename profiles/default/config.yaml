# A workstation. Snakemake uses this profile unless it is given another.
cores: all
keep-going: true
rerun-incomplete: true
# Every job takes one core, so the solver would only cost time.
scheduler: greedy
max-jobs-per-timespan: 1000/1s
