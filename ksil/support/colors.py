"""Okabe and Ito's colour-blind-safe set, then Tol's."""

COLORS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#555555", "#999933")
SPARE_COLORS = ("#332288", "#117733", "#AA4499", "#44AA99", "#661100", "#6699CC", "#DDAA33")
