"""Other tools' files: parts lists, life data and Open-PSA."""
