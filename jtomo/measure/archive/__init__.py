"""Files, metadata, responses and downloads. Nothing here knows which wave is measured."""
