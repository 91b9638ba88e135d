"""One file per measure: its settings, its columns and its computation."""

from metasweep.registry import Registry

MEASURES = Registry(
    "measure type",
    {
        "variance-ratio": "metasweep.measures.variance_ratio:VarianceRatio",
        "mean-shift": "metasweep.measures.mean_shift:MeanShift",
        "lyapunov": "metasweep.measures.lyapunov:Lyapunov",
        "chaos-lifetime": "metasweep.measures.chaos_lifetime:ChaosLifetime",
        "passage": "metasweep.measures.passage:Passage",
        "statistics": "metasweep.measures.statistics:Statistics",
        "synchrony": "metasweep.measures.synchrony:Synchrony",
        "period": "metasweep.measures.period:Period",
        "attractor": "metasweep.measures.attractor:Attractor",
        "mechanism": "metasweep.measures.mechanism.measure:Mechanism",
        "reactivity": "metasweep.measures.reactivity:Reactivity",
        "spectrum": "metasweep.measures.spectrum:Spectrum",
        "stability": "metasweep.measures.stability:Stability",
        "samples": "metasweep.measures.samples:Samples",
    },
)
