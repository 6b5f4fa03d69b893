"""What the platform raises, besides InputError."""


class StudyFailed(RuntimeError):
    """The study cannot go on as it is. Every finished run is in its ledger."""
