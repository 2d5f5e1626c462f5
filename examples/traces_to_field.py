"""Fit planes to traces, map a grade on them, and read it where a new hole would cross."""

from fracinv.core import example_site, fit_planes, reconstruct_field

site = example_site(seed=0)
fit = fit_planes(site.traces)
for plane, error in zip(fit.planes, fit.angle_err):
    print(f"Plane {plane.label} dips {plane.dip:.0f} towards {plane.dip_dir:03.0f}, within {error:.1f} degrees.")

field = reconstruct_field(site.points, site.values, planes=fit.planes, traces=site.traces)
print(field.verdict, *field.warnings, sep="\n")

target = fit.planes[0].to_space([(10.0, -5.0)])
(estimate,), (sd,) = field.predict(target)
print(f"Expect {estimate:.2f} ± {sd:.2f} at the target, where the truth is {site.truth(target)[0]:.2f}.")
