- id: reldsl-check
  name: reldsl check
  description: Check .rel models for errors, misleading constructs and failed requirements.
  entry: reldsl check
  language: python
  # A change to a library or a parts list can break a model that has not changed itself.
  files: '(?i)\.(rel|[ct]sv|xlsx|toml)$'
  pass_filenames: false
- id: reldsl-fmt
  name: reldsl fmt
  description: Lay .rel models out in the canonical way.
  entry: reldsl fmt
  language: python
  files: '\.rel$'
  require_serial: true
