"""What the user asks for: study files, parameter spaces, conditions and irace scenarios."""
