"""Formats that one maker's programs write."""
