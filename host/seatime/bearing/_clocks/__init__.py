"""The skews between an array's clocks, from the sounds that cross it."""
