"""The model: calibration, circular flow, multipliers, equilibrium and impacts."""
