"""Market power mitigation (MPM, in `mpm`) and its dynamic competitive path assessment (DCPA, in `dcpa`)."""
