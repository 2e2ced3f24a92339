"""R(t), λ(t) and MTBF in closed form."""
