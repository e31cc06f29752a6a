"""How near each method comes to the truth, beside MSNoise. docs/methods.md has the results."""
