"""Coordinating drones: when to replan, and who may land on which pad."""
