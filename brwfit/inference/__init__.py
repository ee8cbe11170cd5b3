"""How far a fit can be trusted: the verdict, the posterior, and the comparison of mechanisms."""
