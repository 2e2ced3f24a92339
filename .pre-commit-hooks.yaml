- id: reldsl-check
  name: reldsl check
  description: Check .rel models for errors, misleading constructs and failed requirements.
  entry: reldsl check
  language: python
  # A change to a library or a parts list can break a model that has not changed itself. So can
  # its deletion, and pre-commit matches no pattern against a file that is deleted.
  always_run: true
  pass_filenames: false
- id: reldsl-fmt
  name: reldsl fmt
  description: Lay .rel models out in the canonical way.
  entry: reldsl fmt --force-exclude
  language: python
  files: '(?i)\.rel$'
  require_serial: true
