"""Tasks that arrive: planning without knowing what is to come, judged against the bound with hindsight."""
