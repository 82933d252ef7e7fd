"""Physical models of what stands on the simulated bench: parts, joints, cables and calibrations."""
