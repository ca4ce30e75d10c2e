"""The first home of `write_atomically`, from which copies of the shipped example import it."""

from dronetour_ros.io.files import write_atomically

__all__ = ["write_atomically"]
