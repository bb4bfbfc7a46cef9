"""``drift noise``: skews and drifts by the estimators of Weemstra et al. (2021)."""
