"""The bundled examples by kind of job. The kinds, and the examples of each, go from the simplest on."""

KINDS = {
    "Weights for a layout that you have": "chebyshev-32 nulls directivity superdirective tolerances grid-16x16 "
    "grid-48x48-notch grid-64x64 grid-128x128",
    "Shaped beams and base stations": "flat-top-32 cosecant flat-top-disc base-station mast-column shape-contour-16x16",
    "Concentric rings": "rings-224 rings-224-scan ring-taper scan-sector ring-types rings-134 rings-142 rings-148 "
    "rings-190 rings-134-search rings-142-search rings-148-search rings-190-search",
    "Free positions on a line": "asymmetric-21 wideband line-78 line-400 line-2000",
    "Free positions in a plane": "mean-sidelobe outline keep-out microphones planar-41 shape-outline-60 free-64-scan "
    "free-100 free-200 free-300",
    "Thinning: the best of your positions, or the fewest elements": "keep-154-of-200 keep-512-of-1024 keep-641-of-1000 "
    "thin-25 exact-16 exact-21 exact-25 asymmetric-fewest two-patterns mixed-horns",
    "Feeds: attenuators, phase shifters, amplifiers, subarrays and monopulse": "feed-range-32 feed-eirp-32 phase-only "
    "feed-monopulse-32 feed-subarrays-16x16 ring-levels feed-monopulse-shared-32 feed-bits-16x16 feed-levels-16x16 "
    "feed-phase-only-16x16 feed-dominoes-12x12",
    "Curved and conformal arrays": "heights shape-circle-16 shape-cylinder-96",
    "Mutual coupling": "dipoles-21 bowties-21 bowties-41",
    "Satellite spot beams from the fewest horns": "satcom-rings-large satcom-rings-medium satcom-rings-small "
    "satcom-rings-mixed sector-rings-large sector-rings-mixed satcom-free-mixed satcom-free-strict",
    "Large and sparse free layouts": "station-256 sparse-600 free-1000 large-2000 sparse-2000 large-10000",
}
