"""Simulated annealing over the order of sites, with each order judged by its charging too."""
