"""Everything that writes a file.

To add a map, see `core/layers.py`. To add a section to the report, add a template to
`templates/sections/` and its name in `report/run_page.py`.
"""
