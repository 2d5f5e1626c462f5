"""A model conditioned on observations, exactly or tile by tile."""
