"""The zarr store. docs/store.md describes what is in it."""
