"""How the hypotheses are weighed: find the modes, fit a proposal at each, and sample them together."""
