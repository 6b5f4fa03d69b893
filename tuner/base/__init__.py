"""What the platform and its plug-ins share: errors, text, documents, tables and the interface."""
