"""Production and loss: of radical families, of carbon and nitrogen, and of single species."""
