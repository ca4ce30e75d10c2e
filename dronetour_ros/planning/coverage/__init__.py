"""From areas and lines to the passes that cover them."""
