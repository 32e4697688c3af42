"""`sdrsim detect`: files to observations, observations to verdicts, and the folder that keeps them."""
