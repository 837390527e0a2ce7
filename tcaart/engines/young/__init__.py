"""Young's automaton: three exact ways to sum a neighbourhood, and the rule that follows."""
