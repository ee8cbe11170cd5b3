"""The public functions. Import them from `brwfit` itself."""
