"""The stages of the formatter, whose entry is `reldsl.syntax.formatter`."""
