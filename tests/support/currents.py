"""What a supply had to deliver."""


def peak_ma(bench, full_ma):
    """The highest sum of these chips' channel currents after any byte of any transfer."""
    changes = [change for change in bench.changes(0) if change[0] in full_ma]
    lit, total, peak = {}, 0.0, 0.0
    # Bytes of one burst share a time, and are applied in the order of their channels.
    for name, channel, _, level in sorted(changes, key=lambda change: change[2]):
        total += (level - lit.get((name, channel), 0)) * full_ma[name]
        lit[name, channel], peak = level, max(peak, total)
    return peak
