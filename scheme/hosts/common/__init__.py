"""The interface that each host fills in, and the code that hosts share."""
