"""Each recipe against the Cramér-Rao bound, and the coverage of its errors. `make accuracy`.

Usage: accuracy.py [DRAWS], the number of synthetic pulse moments behind each figure.
"""

import sys
from multiprocessing import Pool

import common  # isort: skip
import numpy as np

import mrsflow
from mrsflow.simulate.field import Field
from mrsflow.simulate.scenarios import SCENARIOS, score
from mrsflow.stages.recipes import RECIPES

COMPARED = ("50 Hz", "clipping fence", "shared noise")


def draw(name, index):
    """Every draw is another site, with its own couplings, filters and clocks."""
    scenario = SCENARIOS[name]
    field = Field(scenario.site, seed=10000 * list(SCENARIOS).index(name) + index)
    simulation = field.record(*scenario.decays)
    recipes = RECIPES if name in COMPARED else ["default"]
    return {r: score(simulation, mrsflow.run_recipe(r, simulation.records)) for r in recipes}


def summary(scores):
    z = np.concatenate([each.parameter_z for each in scores])
    gate_z = np.concatenate([each.gate_z for each in scores])
    errors = [100 * each.amplitude_error for each in scores if len(each.parameter_z)]
    bias = (
        f"{np.mean(errors):z.1f} ± {np.std(errors) / np.sqrt(len(errors)):.1f}"
        if len(errors) > 2
        else "–"
    )
    return (
        f"{np.sqrt(np.mean([each.excess for each in scores])):.2f}",
        f"{len(errors) / len(scores):.0%}",
        bias,
        *(f"{np.mean(abs(z) < k):.0%}" if len(errors) > 2 else "–" for k in (1, 2)),
        f"{np.mean(abs(gate_z) < 1):.0%}",
    )


def main(draws):
    headings = [
        "Error / bound",
        "Detected",
        "Bias (%)",
        "Within 1σ",
        "Within 2σ",
        "Gates within 1σ",
    ]
    with Pool() as pool:
        results = {
            name: pool.starmap(draw, [(name, i) for i in range(draws)]) for name in SCENARIOS
        }
    default = {name: [each["default"] for each in scores] for name, scores in results.items()}
    default["**all**"] = [each for scores in default.values() for each in scores]
    print(f"{draws} draws each; {common.hardware()}\n")
    common.print_table(
        ["Scenario", *headings], [(name, *summary(s)) for name, s in default.items()]
    )
    common.print_table(
        ["Scenario", "Recipe", *headings],
        [
            (n, f"`{r}`", *summary([each[r] for each in results[n]]))
            for n in COMPARED
            for r in RECIPES
        ],
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 30)
