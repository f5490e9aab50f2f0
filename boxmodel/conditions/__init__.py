"""What a run is given: scenarios, envelopes, the air and the light."""
