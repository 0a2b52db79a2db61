"""What a controller keeps in its state folder to survive a restart. Every format carries a version."""
