"""From a sounding to the water: how much, how deep, and how sure.

`site` holds what the user says of the place. `earth`, `fields` and `grids` give the loops' magnetic
fields in layered ground, and `kernel` the signal that water at each depth returns. `data` reduces
the gates to a few numbers per pulse moment, `sampler` draws the profiles that explain them,
`inversion` decides what to make of those, and `profile` and `aquifers` say it.
"""
