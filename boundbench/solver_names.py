"""The names of the built-in solvers, which tell them from a user's in a table of runs."""

# Each name leads to a class in `boundbench.solvers`, whose fields are the solver's options.
SOLVERS = {
    "a1": "gradient_methods:A1",
    "a1-bb1": "gradient_methods:A1Bb1",
    "a1-bb2": "gradient_methods:A1Bb2",
    "spg": "gradient_methods:Spg",
    "abbmin": "abbmin:AbbMin",
    "bbq": "bbq:Bbq",
    "boxqn": "boxqn:BoxQn",
    "lbfgsb": "adapters:Lbfgsb",
    "tnc": "adapters:Tnc",
    "cobyqa": "adapters:Cobyqa",
    "ipopt": "adapters:Ipopt",
    "tron": "adapters:Tron",
    "zerofpr": "adapters:ZeroFpr",
    "nlopt-lbfgs": "adapters:NloptLbfgs",
}
