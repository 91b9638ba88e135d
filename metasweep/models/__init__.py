"""One file or folder per model: its parameters and its simulation."""

from metasweep.registry import Registry

MODELS = Registry(
    "model",
    {
        "lattice": "metasweep.models.lattice.model:Lattice",
        "coastline": "metasweep.models.coastline.model:Coastline",
        "map": "metasweep.models.equations.model:Map",
        "ode": "metasweep.models.ode.model:Ode",
        "lotka-volterra": "metasweep.models.lotka_volterra:LotkaVolterra",
        "levins": "metasweep.models.levins.model:Levins",
        "patch-network": "metasweep.models.patch_network.model:PatchNetwork",
    },
)
