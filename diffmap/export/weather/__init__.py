"""Weather files for SAM and EnergyPlus."""
