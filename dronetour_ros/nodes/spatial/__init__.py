"""What the nodes publish for RViz and tf."""
