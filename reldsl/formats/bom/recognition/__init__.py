"""What kind of part a row of a parts list is, and the handbook model that suits it."""
