"""The rules, each with its explanation. `rule.rules` finds them all."""
