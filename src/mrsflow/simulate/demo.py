"""The demo's two sites."""

from pathlib import Path

from mrsflow.simulate.site import Discharges, Site, Supply, aquifer

PULSE_MOMENTS = 8
SITES = {
    "powerlines": Site(
        supplies=(Supply(rms_nV=3500),),
        discharges=(Discharges(peak_nV=2500, per_s=0.4),),
    ),
    "fences": Site(
        supplies=(Supply(rms_nV=900),),
        discharges=(
            Discharges(peak_nV=110e3, per_s=0.9, regular=True),
            Discharges(peak_nV=25e3, per_s=1.2, regular=True, complex_share=0.3),
            Discharges(peak_nV=4e3, per_s=3.0, spread=0.8),
        ),
    ),
}


def write_demo(name: str, folder: Path) -> None:
    """Write one site as a NUMIS Poly folder."""
    from mrsflow.simulate.field import Field
    from mrsflow.simulate.numis import write_numis

    field = Field(SITES[name], seed=list(SITES).index(name))
    decays = enumerate(aquifer(PULSE_MOMENTS).items(), 1)
    write_numis(
        folder,
        [field.record(decay, q_As=q_As, pulse_moment=n).records for n, (q_As, decay) in decays],
    )
