"""Many runs at once: sweeps, sensitivity analysis and calibration."""
