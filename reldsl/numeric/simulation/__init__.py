"""Monte Carlo: a module is compiled to a plan, whose lives are drawn and tallied in chunks."""
