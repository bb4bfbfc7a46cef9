"""Travel-time residuals, from records and synthetics."""
