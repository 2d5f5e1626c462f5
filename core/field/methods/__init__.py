"""The methods that `catalogue` lists: stacks of candidates, and the paper's penalised estimates."""
