"""What is kept on disk, and where: the configuration, profiles and recordings."""
