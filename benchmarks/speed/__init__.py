"""How long a converged posterior takes, beside other programs in the same run."""
