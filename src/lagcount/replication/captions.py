"""What each kind of figure and table shows, for the PDF and for Snakemake's report."""

CAPTIONS = {
    "surface": "The counts N(τ, μ, ν) at the first lag, beside the two-point density integrated "
    "over the same bins.",
    "contributions": "The contribution C(τ, μ) of each bin to the autocovariance. Its noise stays "
    "as the signal decays, so the later lags scatter. Rounding to the midpoints of wide bins "
    "lifts a narrow peak.",
    "collapse": "(a) Contributions rescaled by their maxima; they fall on one curve if they "
    "factorise. (b) Those maxima beside R(τ). Noise lifts a maximum once the signal is small.",
    "histogram": "The histogram that the counts give, beside the stationary density.",
    "truncation": "The share of the autocovariance that is carried by start values beyond L. The "
    "counts fall below theory where the series ran out of values.",
    "entropy": "Conditional entropy against lag, plus the logarithm of the bin width. A small "
    "constant offset from theory is the bias of a time step, or chance in the series' variance.",
    "ensemble": "The time average of one long path beside the average over many short ones. With "
    "heavy tails the long path falls short of theory.",
    "kappa": "Ours, not the paper's. The share κ of the bound M(L) that truncation at L loses, "
    "for processes with one density. Bars are 2 standard errors.",
    "information": "Ours, not the paper's. The information I(τ), which is the entropy less the "
    "conditional entropy, on up to 16 bins, beside ρ. The axis is linear below 0.001.",
    "drift": "The drift and the diffusion that are fitted to the counts at the first lag, with "
    "their 95% bands, beside those of the simulation. A spline rounds off any jump.",
    "sweep": "The autocovariance and its errors across the members of a sweep.",
    "table": "The autocovariance at each lag: from theory, as the time average and from the "
    "counts, with its errors.",
    "claims": "The paper's claims and ours, each with its measured value, tolerance and verdict.",
}
