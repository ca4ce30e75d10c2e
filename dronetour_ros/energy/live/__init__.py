"""Predicting power from live sensors, and correcting it by measurement."""
