"""Tables as people keep them: text with any usual separator, and workbooks."""
