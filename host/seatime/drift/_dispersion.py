"""A table of the surface waves' phase velocity against frequency."""

from seatime._files import PathLike

Dispersion = tuple[tuple[float, float], ...]  # (frequency in Hz, phase velocity in m/s)


def read_dispersion(path: PathLike) -> Dispersion:
    """Read the table at ``path``, with the columns ``frequency_hz`` and ``velocity_m_s``.

    Returns rows of (Hz, m/s) by rising frequency, to give as ``velocity_m_s`` in the settings.
    """
    from seatime._tables import Column, read_table

    columns = (
        Column("frequency_hz", synonyms=("frequency",)),
        Column("velocity_m_s", synonyms=("velocity", "phase_velocity_m_s", "speed_m_s")),
    )
    rows = read_table(path, columns)
    return tuple(sorted({(row["frequency_hz"], row["velocity_m_s"]) for row in rows}))
