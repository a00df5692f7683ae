"""The radio link: what a watt buys, and what rate that carries."""
