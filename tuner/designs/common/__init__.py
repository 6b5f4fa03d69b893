"""What several designs share: paired runs, the final test, and designs of a fixed size."""
