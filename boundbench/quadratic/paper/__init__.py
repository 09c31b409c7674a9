"""The paper's tables and figures for quadratics, which `boundbench quadratic` makes."""
