"""The hooks and the style sheet with which MkDocs builds the manual. See ``mkdocs.yml``."""
