"""Plans and flights as files for other tools and for people."""
