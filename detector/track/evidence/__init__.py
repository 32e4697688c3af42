"""How well each hypothesis explains a pass: by Laplace's method, and by Markov chains."""
