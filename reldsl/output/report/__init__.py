"""The report for a design review: its chapters, and their HTML and Markdown."""
