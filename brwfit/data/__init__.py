"""What is fitted: images, experiment tables, lineages, measured tables and the catalogue."""
