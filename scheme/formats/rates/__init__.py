"""Rate expressions as text: parsing them, taking them apart, and printing them."""
