"""TRL at the waveguide flanges, as a second tier over the analyser's own calibration."""
