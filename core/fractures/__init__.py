"""From traces, readings and pierce points to flat fractures."""
