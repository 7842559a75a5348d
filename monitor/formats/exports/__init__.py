"""A reader for what each device or app exports."""
