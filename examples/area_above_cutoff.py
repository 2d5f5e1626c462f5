"""Put an interval on the area above a cutoff. The estimate is too smooth for that, so it takes realisations."""

import numpy as np
from fracinv.core import FieldSettings, example_site, reconstruct_field, simulate_field

CUTOFF, REALISATIONS = 6.0, 40
site = example_site(seed=0)
field = reconstruct_field(site.points, site.values, FieldSettings(cell_size=2.5), traces=site.traces)

for section in simulate_field(field, REALISATIONS).sections:
    fields = np.array([section.bands[f"realisation_{i + 1}"][section.inside] for i in range(REALISATIONS)])
    low, high = np.quantile((fields > CUTOFF).sum(axis=1) * section.grid.cell**2, [0.05, 0.95])
    print(f"Plane {section.plane.label}: {low:.0f} to {high:.0f} m² above {CUTOFF:g}.")
