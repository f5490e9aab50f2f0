"""The compiled integrator, and the system of equations that it takes."""
