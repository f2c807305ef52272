"""Working out how to read a file, by asking the sun for what the file does not say.

`propose` leads. Nothing here changes how a file is read: it only proposes flags.
"""
