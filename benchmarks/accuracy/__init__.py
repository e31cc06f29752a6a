"""How near each method comes to the truth, beside MSNoise. docs/accuracy.md has the results."""
