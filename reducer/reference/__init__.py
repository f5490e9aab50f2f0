"""The input and its runs: species classes, sampled scenarios, fluxes and sensitivities."""
