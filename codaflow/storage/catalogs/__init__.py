"""Earthquake catalogues, from files of any usual form and from FDSN event services."""

from codaflow.storage.catalogs.files import read_catalog
from codaflow.storage.catalogs.reading import Reading

__all__ = ["Reading", "read_catalog"]
