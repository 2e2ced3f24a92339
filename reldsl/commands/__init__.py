"""The logic of each command: from an evaluation to the data that it shows."""
