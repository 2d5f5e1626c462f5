"""The Processing algorithms, one a file. Each imports its libraries only when it runs."""
