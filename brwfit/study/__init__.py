"""The study folder: its settings, journal, results and formats."""
