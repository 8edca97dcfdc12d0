"""Settings, and how presets, YAML files and options combine into them."""
