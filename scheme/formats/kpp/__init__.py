"""KPP, the Kinetic PreProcessor."""
