- id: reldsl-check
  name: reldsl check
  description: Check .rel models for errors, misleading constructs and failed requirements.
  entry: reldsl check
  language: python
  files: '\.rel$'
  require_serial: true
- id: reldsl-fmt
  name: reldsl fmt
  description: Lay .rel models out in the canonical way.
  entry: reldsl fmt
  language: python
  files: '\.rel$'
  require_serial: true
