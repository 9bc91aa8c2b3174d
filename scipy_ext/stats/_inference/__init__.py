"""Maximum likelihood and small-sample inference."""

__all__: list[str] = []
