"""From a sounding to the water: how much, how deep, and how sure.

`site` holds what the user says of the place. `earth`, `fields` and `grids` give the loops' magnetic
fields in layered ground, and `forward` and `kernel` the signal that water at each depth returns.
`data` reduces the gates to a few numbers per pulse moment, `sampler` and `posterior` draw the
profiles that explain them, `inversion` decides what to make of those, and `profile` and `aquifers`
say it. For two pulses, `second_pulse` is the kernel and `recovery` gives T1.
"""
