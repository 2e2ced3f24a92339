"""Continuous-time Markov chains (CTMCs): one type, its builders and its solvers."""
