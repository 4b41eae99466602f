"""Colours: #rrggbb in sRGB outside, linear light inside."""


def weights(color: str, order: str, channel_count: int) -> list[float]:
    """The linear light of each channel, for pixels wired in this order."""
    encoded = dict(zip("rgb", bytes.fromhex(color[1:]), strict=True))
    return [_linear(encoded[primary] / 255) for primary in order] * (channel_count // 3)


def _linear(value: float) -> float:
    return value / 12.92 if value <= 0.04045 else float(((value + 0.055) / 1.055) ** 2.4)
