"""Prefect flows: plan what is missing, submit tasks, summarise."""

import codaflow.tasks  # noqa: F401  (turns Prefect's analytics off before Prefect is imported)
