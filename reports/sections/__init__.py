"""The sections of a report. Each turns ranked results into blocks of a document."""
