"""Young's automaton: the rule that turns neighbourhood sums into cells."""
