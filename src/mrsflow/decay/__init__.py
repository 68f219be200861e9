"""From records to a decay: its envelope, its detection, its fit and their errors.

Every stage uses this to refine the signal estimate, and the fit stage to report it.
"""
