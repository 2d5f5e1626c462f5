"""What a reconstruction returns, and what is said of it."""
