"""What constrains a pattern: maps of parameters, a domain, pins and symmetry."""
