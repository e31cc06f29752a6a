"""What became of an event."""

from enum import StrEnum


class Verdict(StrEnum):
    SIGNIFICANT = "significant"
    NOT_SIGNIFICANT = "not_significant"
    TOO_FEW_BEFORE = "too_few_before"
    TOO_FEW_AFTER = "too_few_after"
    MERGED = "merged"
    CONFOUNDED = "confounded"
    BLAST = "blast"
