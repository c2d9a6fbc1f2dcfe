"""The tables of a study file that all analyses share, checked by pydantic."""
