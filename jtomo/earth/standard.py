"""The standard Earth models that jtomo knows by name."""

NAMED_MODELS = ("prem", "ak135", "iasp91")
