"""What stacks say of clocks: how they shift over time, and about which lag they are symmetric."""
