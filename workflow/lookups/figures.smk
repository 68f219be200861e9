# What the rules in rules/figures.smk look up in the plan.

from mrsflow.papers.figures.catalogue import FIGURES, TABLES
from mrsflow.stages import STAGES


def exhibit(wildcards):
    return (FIGURES | TABLES)[wildcards.get("figure") or wildcards.table]


def exhibit_inputs(wildcards):
    folders = [RESULTS / "sweeps" / key for key in PLAN.soundings]
    return [folder / name for name in exhibit(wildcards).needs for folder in folders]


def exhibit_task(wildcards):
    soundings, chosen = PLAN.soundings.values(), exhibit(wildcards)
    sites = {each.name: each.entry.recipes if chosen.runs_recipes else {} for each in soundings}
    return {
        "name": wildcards.get("figure") or wildcards.table,
        "sites": sites if chosen.needs else {},
        "drawing": code_hash(f"papers.figures.{chosen.module}", *(f"stages.{s}" for s in STAGES)),
    }


def caption(wildcards):
    return exhibit(wildcards).caption
