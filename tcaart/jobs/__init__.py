"""What users ask for, from a source to finished files."""
