"""Paths around no-fly zones."""
