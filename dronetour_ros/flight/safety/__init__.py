"""The pre-flight checks, the guard, and the choice of a diversion."""
