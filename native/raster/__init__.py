"""The raster pipeline."""
