"""One module a method; `catalogue` lists them."""
