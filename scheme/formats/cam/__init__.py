"""CAM-chem: the input of its MOZART preprocessor."""
